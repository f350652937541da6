"""The compiled part. Every kernel works on all lanes at once, and changes only those in its `lanes` mask.

A lane's arithmetic never depends on its neighbours: they decide only whether masked work is skipped.
"""
