"""The demo with its made-up shop, and the sample series of `growcast feed`."""
