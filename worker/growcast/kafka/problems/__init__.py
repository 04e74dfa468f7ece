"""The keeper: the one worker of a group that reads the notes, and makes problems of them."""
