"""Every number that decides a status, with its reason."""

# From this spread of the mean a on, an orbit is not secular: its series has stopped converging.
LARGEST_ERROR = 1e-2
# No error is stated as smaller than what the map's iteration and rounding leave.
LEAST_ERROR = 2e-12
# An orbit that can come this many Hill radii close to a perturber has close encounters.
HILL_RADII = 3.0
# A resonance holds an orbit within so many of its half-widths: a pendulum's separatrix is at 1, and
# the rest covers its chaotic layer and the error of a first-order width.
RESONANCE_MARGIN = 1.5
# A resonance narrower than this, in δa/a, moves no orbit by enough to matter.
NARROWEST_RESONANCE = 1e-6
# The resonance s : j widens as (1 + cos i)^(j/2), so this share of that base changes it little.
SAME_TILT = 0.01
# A resonance that holds an orbit gives it thirty times this error, at least. So with less, it stays
# secular while its pericentre and that base move by this share, and its error grows by half.
CALM_ERROR, CALM_CHANGE = 1e-8, 0.01
# Averaging over a perturber's period ends where j swings by this share of itself in that period:
# the true orbit's pericentre is then no longer known even roughly.
LARGEST_WOBBLE = 1.0
# A heavy perturber's Hill radii would cover its host too. No orbit about a star is stable beyond
# this share of the way to its companion's pericentre, and inside it the series' own error decides.
WIDEST_ENCOUNTER = 0.5
# With more of the precession rates in the orders that it leaves out, a series has not converged.
LARGEST_RATE_ERROR = 0.03
# A secular orbit names a resonance within ten of its half-widths. Further off it changes the
# rates by less than 1% of what it does at the separatrix.
NAMED_NEARNESS = 0.1
# A secular orbit is tried for libration if it is within two half-widths of a resonance.
SUSPECT_NEARNESS = 0.5
# The perturbers pull on each other, which changes one's short-period terms by about this many times
# the others' μ: by 1.3% for Neptune, whose longitude has inequalities of 0.01 radians.
MUTUAL_PULL = 10
# A secular resonance is named within this share of |g| + |s| from zero: about the distance at
# which a linear one doubles what the planets force.
NEARBY_SECULAR_RESONANCE = 0.05
# A planet's mode is resonant if it forces this much more than 1.5 times what it would at rest.
PUMPED_BY_MODE = 0.03
# On the torus, resonant means within the half-width of a wide resonance: one whose half-width
# exceeds the swing by the map's last order, and this floor. Others only count toward the error.
NARROWEST_ON_TORUS = LARGEST_ERROR / 20
# One that is wider than the largest error, or several times wider than all else, reaches further:
# its separatrix lies beyond that of its first harmonic, and next to it the series is poor.
WIDE_MARGIN, DOMINANT_WIDTH, DOMINANT_MARGIN = 1.25, 2, 1.7
# The evection excites e where the pericentre's rate is within so many times the perturber's own
# share of it from n1: 15/4 against 3/4 in lunar theory.
EVECTION_WIDTH = 5.0
# A libration is near the separatrix once it has climbed this share of the way up to it. Its period
# is then 1.6 times that of a small one, for a pendulum.
NEAR_SEPARATRIX = 0.9
# The mean along a resonant line holds only if a libration takes many times the line's own period,
# p of the perturber's. At 2π times, the standard map's last invariant curve breaks, and at 4 times
# only the middle of its island is left.
SECURE_LINES, FEWEST_LINES = 6.283, 4.0
# A heavier perturber turns a horseshoe round within about one revolution, which changes it each
# time: at Jupiter's mass its period wanders by a third in five librations, and at 1e-4 not at all.
HEAVIEST_HORSESHOE = 3e-4
# A neighbour overlaps if the separatrices meet and it has this share of the width, at least.
# Weaker ones only fray the separatrix, which `NEAR_SEPARATRIX` covers.
RIVAL_WIDTH = 0.3
# Beyond this q, and the orbit's own, neighbours are so dense that one meets any wide resonance.
# They owe their width to encounters that its orbits avoid.
RIVAL_Q = 9
# An orbit that does not librate is next to a resonance within so many half-widths, if those are
# this share of a, at least: narrower ones are lost in the error of the mean a.
BESIDE_RESONANCE, NOTABLE_RESONANCE = 1.5, 5e-4
# A perturber's own kicks stop cancelling once the libration in its n:1 turns by a third of a radian
# from one to the next: half a libration is then only ten kicks.
KICK_SCRAMBLING = 3.0
# A libration splits another perturber's resonance of first order into sidebands. The one that meets
# the orbit has a tenth of its strength once a swings this share of the way there, as for Neptune's
# wider Trojans and Uranus's 2:1. Only a perturber with this share of the other's mass counts.
SIDEBAND_REACH, SIDEBAND_MASS = 0.5, 0.01
# An orbit that comes to graze Mars stays secular, but its a wanders by about this share in a Myr.
GRAZING_ERROR = 1e-3
