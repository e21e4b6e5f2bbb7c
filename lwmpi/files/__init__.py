"""What a run keeps on disk: the snapshot format, histories, its directory, and durable writes."""
