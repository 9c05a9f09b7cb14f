"""The modules that are public names. The lazy loader finds attributes, but imports no submodule."""

from jaxsec.formulas import terms as terms
from jaxsec.symbolic import symbols as symbols
