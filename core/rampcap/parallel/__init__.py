"""Parts of a job: spread over workers, cached, and resumed."""
