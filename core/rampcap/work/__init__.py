"""Parts of a job: spread over workers, kept, and resumed."""
