//! A page that shows the tamlink decoder at work.
