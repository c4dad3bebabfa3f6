//! The studies of the paper, and those that go beyond it.
