"""The mixing study of the paper."""
