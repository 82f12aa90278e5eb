"""The local columns of Tables 3, 4, 5 and 7 of Rabitsch, Stepanchuk and Tsyrennikov (2015)."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Case:
    table: int
    model: str
    #: By variable: the panel's mean, deviation and correlation with Home output, and the ergodic
    #: mean and deviation.
    published: dict[str, tuple[float, ...]]
    #: Home's and Foreign's, in percent.
    welfare: tuple[float, float] | None
    remark: str = ""
    parameters: dict[str, float] = field(default_factory=dict)
    #: The same, as `values_and_logs.mod` names them.
    in_values: dict[str, float] = field(default_factory=dict)


CASES = {
    "symmetric": Case(
        table=3,
        model="two_equities",
        published={
            "nfa": (0.001, 0.081, -0.095, -0.005, 0.727),
            "c_share": (0.500, 0.002, 0.251, 0.500, 0.019),
            "theta_h": (0.267, 0.007, -0.070, 0.267, 0.064),
            "theta_f": (0.733, 0.007, 0.028, 0.733, 0.064),
            "q_h": (5.704, 0.111, 0.737, 5.703, 0.118),
            "q_f": (5.704, 0.111, 0.648, 5.703, 0.118),
            "r_h": (1.053, 0.014, 0.243, 1.053, 0.014),
            "r_f": (1.053, 0.014, 0.180, 1.053, 0.014),
        },
        welfare=(0.0158, 0.0158),
    ),
    "asymmetric": Case(
        table=4,
        model="two_equities",
        parameters={"sd_f": 0.04},
        in_values={"sd_k_f": 0.04},
        published={
            "nfa": (-0.004, 0.129, -0.059, -0.179, 1.152),
            "c_share": (0.500, 0.004, 0.158, 0.495, 0.030),
            "theta_h": (0.267, 0.017, -0.176, 0.247, 0.135),
            "theta_f": (0.732, 0.012, 0.223, 0.722, 0.068),
            "q_h": (5.708, 0.168, 0.482, 5.708, 0.178),
            "q_f": (5.709, 0.183, 0.389, 5.709, 0.194),
            "r_h": (1.053, 0.020, 0.162, 1.053, 0.020),
            "r_f": (1.053, 0.023, 0.109, 1.053, 0.022),
        },
        welfare=(0.0237, 0.0556),
    ),
    "high-risk": Case(
        table=5,
        model="two_equities",
        parameters={"gamma": 15, "sd_h": 0.03, "sd_f": 0.06},
        in_values={"gamma_h": 15, "sd_k_h": 0.03, "sd_k_f": 0.06},
        published={
            "nfa": (-0.113, 0.200, -0.055, -4.132, 1.737),
            "c_share": (0.498, 0.006, 0.154, 0.403, 0.037),
            "theta_h": (0.261, 0.027, -0.164, -0.208, 0.203),
            "theta_f": (0.721, 0.018, 0.228, 0.490, 0.100),
            "q_h": (5.758, 0.255, 0.482, 5.758, 0.270),
            "q_f": (5.746, 0.2774, 0.389, 5.746, 0.293),
            "r_h": (1.053, 0.031, 0.162, 1.053, 0.030),
            "r_f": (1.053, 0.034, 0.109, 1.054, 0.034),
        },
        welfare=None,
    ),
    "bond": Case(
        table=7,
        model="bond_and_equity",
        published={
            "nfa": (0.103, 0.392, 0.032, 7.244, 6.205),
            "c_share": (0.503, 0.011, 0.383, 0.737, 0.202),
            "theta_f": (0.076, 0.061, 0.000, 1.267, 1.003),
            "b": (-0.377, 0.030, -0.711, -0.208, 0.656),
            "q_f": (6.024, 1.060, 0.664, 6.023, 1.125),
            "q_b": (0.963, 0.039, 0.700, 0.963, 0.041),
            "r_f": (1.058, 0.124, 0.187, 1.058, 0.124),
            "r_b": (1.041, 0.042, -0.534, 1.040, 0.044),
        },
        welfare=(-19.815, 8.913),
        remark="Unexplained: the moments of b, which is a small difference of large positions and"
        "\nturns on second-order terms that DS leave open; and the deviation of nfa.",
    ),
}
