"""What users bring: the data model, its checks and the readers."""
