"""From the incidents of many series to a few problems, as a pure function of a log of notes."""
