"""The two ways in which a well-formed problem can go unsolved."""


class Infeasible(Exception):
    """It has been proved that no multiset of the household types adds up to the counts."""


class GaveUp(Exception):
    """A limit on work or memory was reached. The problem may still have a solution."""
