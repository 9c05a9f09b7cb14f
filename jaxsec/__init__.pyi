# The public names. `__init__.py` reads this file, and loads each on first use.
from .direct.fli import fli as fli
from .direct.integrate import integrate as integrate
from .errors import DivergenceWarning as DivergenceWarning
from .errors import InputError as InputError
from .errors import ResonanceError as ResonanceError
from .io.catalogue.read import read_catalogue as read_catalogue
from .io.checkpoint import Checkpoint as Checkpoint
from .io.dataframe import to_pandas as to_pandas
from .io.maps import load_map as load_map
from .io.maps import save_map as save_map
from .io.normal_forms import load_normal_form as load_normal_form
from .io.normal_forms import save_normal_form as save_normal_form
from .maps.domain import domain_map as domain_map
from .maps.fli_map import fli_map as fli_map
from .orbits.elements import Elements as Elements
from .orbits.frames import from_states as from_states
from .orbits.giants import GIANT_PLANETS as GIANT_PLANETS
from .orbits.planets import Perturber as Perturber
from .orbits.planets import Planets as Planets
from .orbits.rows import catalogue_states as catalogue_states
from .orbits.simulations import from_rebound as from_rebound
from .orbits.simulations import to_rebound as to_rebound
from .orbits.system import KEPLER_16 as KEPLER_16
from .orbits.system import PLUTO_CHARON as PLUTO_CHARON
from .orbits.system import SUN_JUPITER as SUN_JUPITER
from .orbits.system import System as System
from .plots.domain import plot_domain as plot_domain
from .plots.maps import plot_map as plot_map
from .secular.normal_form import NormalForm as NormalForm
from .status import Status as Status
from .symbolic import symbols as symbols
from .theories.interface import mean_elements as mean_elements
from .theories.interface import propagate as propagate
from .theories.normalize import normalize as normalize

__version__: str
