"""Every number and table that the claims take from the paper, as it is printed there.

Decimals are text, so that their digits are kept. A test compares each with the paper's source.
"""

from fractions import Fraction

# Figure 3. By voltage in kV: the wave number in 1/nm, the mass ratio and the relative velocity.
FIGURE_3 = {
    100: ("270.165", "1.196", "0.548"),
    200: ("398.734", "1.391", "0.695"),
    300: ("507.937", "1.587", "0.777"),
    400: ("608.293", "1.783", "0.828"),
}
SLOW_REGION = "0.1"  # Figure 4: the limit of |sigma_g| / rho_g^2
FIGURE_7_K0 = (-5, 15)  # in lattice spacings, as the figure is drawn
FIGURE_7_BEAM = (10, 0)

# Figure 8, and Theorems 4.2 and 4.3: powers of |k_0|.
ZONE_POWERS = {"radius": Fraction(1, 2), "beams": Fraction(1), "thickness": Fraction(1, 3)}
ROW_POWERS = {
    "radius": Fraction(1, 4),
    "beams": Fraction(1, 4),
    "thickness": Fraction(1, 5),
    "cut-off": Fraction(-1, 2),
    "tilt": Fraction(2, 3),
}
GAMMA = Fraction(1, 2)

# The inputs of Section 5. Beams are in units of ORDER / a_0.
LATTICE_CONSTANT = "0.56503"  # nm
CELLS = 200  # the thickness, in lattice constants
KILOVOLTS = 400
ORDER = 4
K0_ACROSS, K0_ALONG = -2, "608.293"  # in 1/a_0, and in 1/nm
POTENTIAL = {(0, 0): 10, (1, 0): 3, (0, 1): 3, (1, 1): 2}  # 1/nm^2, for either sign of each index
BEAM_SETS = {  # the first and last column, and the first and last row
    "$G_1$": ((0, 1), (0, 0)),
    "$G_2$": ((-1, 2), (0, 0)),
    "$G_3$": ((-2, 3), (0, 0)),
    "$G_4$": ((-2, 3), (-1, 1)),
    "$G$": ((-2, 3), (-2, 2)),
}

# The results in the text of Section 5.
NUMBERS = {
    "thickness": "113.006",
    "wavelength": "1.644",
    "relative wavelength": "0.00294",
    "wave number": "608.293",
    "rounded wave number": "0.608",
    "rounded lattice constant": "0.565",
    "scattering length": "60.83",
    "thickness in scattering lengths": "2",
    "first term": "0.0000084647989",
    "second term": "0.01735570",
    "middle row factor": "10",
    "pyTEM beams": "12",
}
BEAM_COUNTS = {"$G_1$": 2, "$G_2$": 4, "$G_3$": 6, "$G_4$": 18, "$G$": 30}
PYTEM_ROW = (-5, 6)
FOUR_MODES = [(-1, 0), (0, 0), (1, 0), (2, 0)]
ON_THE_SPHERE = [(0, 0), (1, 0)]

# Figure 9, by beam.
FIGURE_9 = {
    (column, row): entry
    for row, line in {
        -2: "-14.07 -14.24 -14.33 -14.33 -14.24 -14.07",
        -1: "-6.87 -7.04 -7.12 -7.12 -7.04 -6.87",
        0: "0.25 0.08 0 0 0.08 0.25",
        1: "7.28 7.12 7.04 7.04 7.12 7.28",
        2: "14.24 14.09 14.00 14.00 14.08 14.24",
    }.items()
    for column, entry in enumerate(line.split(), start=-2)
}

# Figure 12. By set, the real and imaginary parts of the beams in its heading.
FIGURE_12 = {
    "$G_1$": [("-0.16153606468", "-0.07740830300"), ("0.42515771142", "-0.88721717658")],
    "$G_2$": [("-0.16446909478", "-0.06766454587"), ("0.37790257701", "-0.90775029000")],
    "$G_3$": [("-0.16445260546", "-0.06764875833"), ("0.37789496977", "-0.90775362575")],
    "$G_4$": [("-0.16444252690", "-0.06764808597"), ("0.37791410830", "-0.90774683865")],
    "$G$": [("-0.16444251537", "-0.06764807576"), ("0.37791412093", "-0.90774682391")],
}
FIGURE_12_DIGITS = [1, 4, 4, 7]
FIGURE_12_HEADING = [(0, 0), (1, 0)]
FIGURE_12_IN_THE_TEXT = [(1, 0), (2, 0)]
