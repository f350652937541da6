"""One slot, in the paper's steps."""
