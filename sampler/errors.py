"""The two ways in which a well-formed problem can go unsolved."""


class Infeasible(Exception):
    """Provably, no multiset of the types adds up to the counts."""


class GaveUp(Exception):
    """A budget ran out. The problem may still have a solution."""
