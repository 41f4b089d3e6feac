"""The algorithms of Dwork, Greenewald and Raghavan's paper. docs/paper.md lists the departures."""
