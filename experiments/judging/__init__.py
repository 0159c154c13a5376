"""Whether systems really differ, whether people agree, and what went wrong."""
