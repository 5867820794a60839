"""The guided run: every speaker at every seat, and the correction of the whole system."""
