"""The paper's study, and our results compared with those it prints."""
