from .clime_lp import clime as clime
