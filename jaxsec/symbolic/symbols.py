"""The SymPy symbols of every formula. Their names are valid in Python, and print well in LaTeX."""

import sympy as sp

# The binary: gm = G(m0 + m1), gm0 = G m0, eta1 = √(1 − e1²).
gm, gm0, mu, a1, n1, eta1 = sp.symbols("GM GM_0 mu a_1 n_1 eta_1", positive=True)
e1 = sp.Symbol("e_1", nonnegative=True)
# The perturber's mean and eccentric anomalies, phi1 = E1 − M1, its distance, and M1's action.
M1, E1, phi1, J1 = sp.symbols("M_1 E_1 phi_1 J_1", real=True)
f1 = sp.Symbol("f_1", real=True)  # its true anomaly, which winds with M1
r1 = sp.Symbol("r_1", positive=True)

# The body: eta = √(1 − e²), n the mean motion, and Delaunay's angles with the true anomaly f.
a, n, eta = sp.symbols("a n eta", positive=True)
e = sp.Symbol("e", nonnegative=True)
i, f, ell, g, h = sp.symbols("i f ell g h", real=True)
u = sp.Symbol("u", real=True)  # the eccentric anomaly
# The eccentricity vector and j = η ĥ, which are smooth where g and h are not.
ex, ey, ez, jx, jy, jz = sp.symbols("e_x e_y e_z j_x j_y j_z", real=True)
e_vec, j_vec = sp.ImmutableMatrix([ex, ey, ez]), sp.ImmutableMatrix([jx, jy, jz])

# The paper's reference orbit, L = L_star + delta_L, and its book-keeping symbol.
L_star, n_star, sigma = sp.symbols("L_star n_star sigma", positive=True)
delta_L = sp.Symbol("delta_L", real=True)
