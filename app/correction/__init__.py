"""The correction that makes one output neutral: what it is, where it is kept, and its level."""
