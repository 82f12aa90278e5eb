"""The global columns of Tables 3, 4, 5 and 7 (Journal of International Economics 97, 2015)."""

from dataclasses import dataclass, field

HIGH_RISK = {"gamma": 15, "sd_h": 0.03, "sd_f": 0.06}


@dataclass(frozen=True)
class Case:
    title: str
    #: By variable: the panel's mean, deviation and correlation with Home output, then the ergodic
    #: mean and deviation.
    published: dict[str, tuple[float, float, float, float, float]]
    #: The ergodic mean and deviation from a separate spline solver.
    checked: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: On both checked numbers, as a share of the deviation.
    tolerance: float = 0.04
    model: str = "two_equities"
    parameters: dict[str, float] = field(default_factory=dict)
    macros: dict[str, int] = field(default_factory=dict)


CASES = {
    "symmetric": Case(
        title="Table 3, global",
        published={
            "nfa": (0.001, 0.081, -0.119, -0.004, 0.722),
            "c_share": (0.500, 0.002, 0.251, 0.500, 0.019),
            "theta_h": (0.267, 0.007, -0.194, 0.267, 0.063),
            "theta_f": (0.733, 0.007, 0.153, 0.733, 0.063),
            "q_h": (5.703, 0.111, 0.737, 5.703, 0.118),
            "q_f": (5.703, 0.111, 0.648, 5.703, 0.118),
            "r_h": (1.053, 0.014, 0.243, 1.053, 0.014),
            "r_f": (1.053, 0.014, 0.180, 1.053, 0.014),
        },
        checked={
            "nfa": (-0.001, 0.725),
            "c_share": (0.5000, 0.0193),
            "theta_h": (0.2668, 0.0636),
            "theta_f": (0.7331, 0.0636),
            "q_f": (5.7032, 0.1179),
        },
    ),
    "asymmetric": Case(
        title="Table 4, global",
        parameters={"sd_f": 0.04},
        published={
            "nfa": (-0.004, 0.129, -0.060, -0.168, 1.111),
            "c_share": (0.500, 0.004, 0.158, 0.495, 0.030),
            "theta_h": (0.267, 0.015, -0.235, 0.248, 0.130),
            "theta_f": (0.733, 0.009, 0.353, 0.723, 0.066),
            "q_h": (5.708, 0.168, 0.482, 5.708, 0.179),
            "q_f": (5.709, 0.183, 0.389, 5.709, 0.194),
            "r_h": (1.053, 0.020, 0.162, 1.053, 0.020),
            "r_f": (1.053, 0.023, 0.109, 1.053, 0.022),
        },
        checked={
            "nfa": (-0.169, 1.131),
            "c_share": (0.4956, 0.0301),
            "theta_h": (0.2472, 0.1326),
            "theta_f": (0.7233, 0.0662),
            "q_f": (5.7085, 0.1943),
        },
    ),
    "high-risk": Case(
        title="Table 5, global",
        parameters=HIGH_RISK,
        macros={"EPSTEIN_ZIN": 1},
        published={
            "nfa": (-0.111, 0.198, -0.065, -2.526, 1.286),
            "c_share": (0.498, 0.006, 0.156, 0.434, 0.034),
            "theta_h": (0.259, 0.032, -0.210, -0.023, 0.150),
            "theta_f": (0.724, 0.024, 0.251, 0.585, 0.076),
            "q_h": (5.757, 0.255, 0.481, 5.755, 0.270),
            "q_f": (5.747, 0.277, 0.389, 5.743, 0.293),
            "r_h": (1.053, 0.031, 0.162, 1.053, 0.030),
            "r_f": (1.053, 0.034, 0.110, 1.055, 0.034),
        },
        checked={
            "nfa": (-2.517, 1.291),
            "c_share": (0.4347, 0.0341),
            "theta_h": (-0.0240, 0.1492),
            "theta_f": (0.5882, 0.0746),
            "q_f": (5.7425, 0.2933),
        },
    ),
    "bond": Case(
        title="Table 7, global",
        model="bond_and_equity",
        published={
            "nfa": (0.114, 0.386, 0.065, 2.769, 2.237),
            "c_share": (0.503, 0.010, 0.398, 0.570, 0.054),
            "theta_f": (0.078, 0.060, -0.035, 0.510, 0.344),
            "b": (-0.383, 0.053, 0.033, -0.3135, 0.073),
            "q_f": (6.021, 1.060, 0.664, 6.006, 1.122),
            "q_b": (0.963, 0.039, 0.700, 0.962, 0.041),
            "r_f": (1.058, 0.124, 0.186, 1.058, 0.124),
            "r_b": (1.041, 0.042, -0.534, 1.041, 0.044),
        },
        checked={
            "nfa": (2.479, 2.755),
            "c_share": (0.5625, 0.0673),
            "b": (-0.3214, 0.0771),
            "theta_f": (0.4631, 0.4308),
            "q_f": (6.0099, 1.1249),
        },
        tolerance=0.1,
    ),
    "symmetric-limit": Case(
        title="Table 3, global with borrowing limits",
        macros={"LIMIT": 1},
        published={
            "nfa": (0.001, 0.083, -0.097, -0.006, 3.041),
            "c_share": (0.500, 0.002, 0.247, 0.500, 0.080),
            "theta_h": (0.267, 0.007, -0.195, 0.267, 0.267),
            "theta_f": (0.733, 0.007, 0.149, 0.732, 0.267),
            "q_h": (5.703, 0.111, 0.737, 5.704, 0.118),
            "q_f": (5.703, 0.111, 0.648, 5.704, 0.118),
            "r_h": (1.053, 0.014, 0.242, 1.053, 0.014),
            "r_f": (1.053, 0.014, 0.180, 1.053, 0.014),
        },
        checked={
            "nfa": (-0.04, 3.14),
            "c_share": (0.499, 0.083),
            "theta_h": (0.266, 0.276),
            "theta_f": (0.727, 0.276),
            "q_f": (5.704, 0.119),
        },
        tolerance=0.1,
    ),
    "asymmetric-limit": Case(
        title="Table 4, global with borrowing limits",
        parameters={"sd_f": 0.04},
        macros={"LIMIT": 1},
        published={
            "nfa": (-0.004, 0.131, -0.061, -1.661, 2.872),
            "c_share": (0.500, 0.004, 0.155, 0.456, 0.076),
            "theta_h": (0.267, 0.016, -0.235, 0.074, 0.334),
            "theta_f": (0.733, 0.009, 0.349, 0.635, 0.171),
            "q_h": (5.708, 0.169, 0.482, 5.709, 0.180),
            "q_f": (5.709, 0.184, 0.389, 5.710, 0.195),
            "r_h": (1.053, 0.020, 0.162, 1.053, 0.021),
            "r_f": (1.053, 0.023, 0.109, 1.053, 0.022),
        },
    ),
    "high-risk-limit": Case(
        title="Table 5, global with borrowing limits",
        parameters=HIGH_RISK,
        macros={"EPSTEIN_ZIN": 1, "LIMIT": 1},
        published={
            "nfa": (-0.113, 0.203, -0.066, -4.374, 1.116),
            "c_share": (0.498, 0.006, 0.154, 0.386, 0.029),
            "theta_h": (0.261, 0.027, -0.211, -0.232, 0.125),
            "theta_f": (0.721, 0.018, 0.250, 0.474, 0.075),
            "q_h": (5.757, 0.255, 0.481, 5.760, 0.274),
            "q_f": (5.746, 0.277, 0.389, 5.749, 0.297),
            "r_h": (1.053, 0.031, 0.162, 1.053, 0.031),
            "r_f": (1.053, 0.034, 0.110, 1.055, 0.034),
        },
    ),
}
