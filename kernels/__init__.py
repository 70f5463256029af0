"""The compiled per-frame path of rt-tracker. Private: any of it may change in any release.

Kernels run in nopython mode without the GIL, cannot allocate, and trust their caller.
"""
