"""pandapower nets. Only `library` imports pandapower, and only `model` is imported before a net is needed."""
