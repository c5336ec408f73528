"""The paper, for any jump linear system: the filter, the problem, the search and the policies."""
