"""Our audit of every interval's coverage, which the chapter which-interval reports.

Its public face is ``invcal.papers.audit``.
"""
