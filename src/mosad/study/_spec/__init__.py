"""What a study is made of, and reading that from Python or a study file."""
