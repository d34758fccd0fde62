"""EPANET files small enough to work out by hand."""

import math

AREA_M2 = math.pi * 0.2**2 / 4

# 10 L/s leave at A and at B. The pipe from A to B takes 32.5 minutes to cross, that to C stands still.
LINE = f"""[TITLE]
A reservoir, two consumers and a dead end
[JUNCTIONS]
A 0 10
B 0 10
C 0 0
[RESERVOIRS]
R 50
[PIPES]
RA R A 100 200 130
AB A B {0.010 * 32.5 * 60 / AREA_M2:.4f} 200 130
BC B C 70 200 130
[TIMES]
Duration 24:00
[OPTIONS]
Units LPS
[COORDINATES]
R 0 0
A 1 0
B 2 0
C 2 1
[END]
"""
AB_METRES = round(0.010 * 32.5 * 60 / AREA_M2, 4)

# A pump drives water round a loop, a well feeds it, and the tank has an inlet and an outlet of its own.
TANGLE = """[JUNCTIONS]
A -60 5 day
B -60 0
C -60 12 day
D -60 -2
E -60 14 day
F -60 3 pulse
[RESERVOIRS]
R 42
[TANKS]
T 30 {level} 0.5 6 9 0 * {overflow}
[PIPES]
RA R A 900 300 120 0 CV
BC B C 300 150 120
CA C A 500 100 120
DC D C 200 100 120
CT C T 2500 150 120
TE T E 300 150 120
AE A E 3000 200 120
EF E F 400 100 120
[PUMPS]
P A B HEAD curve
[CURVES]
curve 30 6
[PATTERNS]
day 0.2 0.2 0.5 1.5 2.5 2.6 1.2 0.6
pulse 1 0 0 2
[CONTROLS]
LINK P CLOSED AT TIME 9.37
LINK P OPEN AT TIME 15.11
[MIXING]
T {mixing}
[TIMES]
Duration 48:00
Pattern Timestep 3:00
[OPTIONS]
Units LPS
[END]
"""


def tangle(mixing="MIXED", level=2, overflow="NO"):
    return TANGLE.format(mixing=mixing, level=level, overflow=overflow)


def save(folder, text, name="network.inp"):
    path = folder / name
    path.write_text(text, "utf-8")
    return path
