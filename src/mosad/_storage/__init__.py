"""What a run keeps on disk: the journal, checkpoints and the folder."""
