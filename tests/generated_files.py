"""Small seeded model files that mix the statements which are easiest to misread."""

import random
import re

_HEAD = """var y c z{more};
varexo e u g;
parameters rho level s;
{trends}
rho = 0.5;
level = 1;
s = 0.01;
model;
y = rho*y(-1) + level + e;
z = 0.3*z(-1) + u;
c = y^2/4 - g + z(+1);
{equations}
end;
initval; y = 1; c = 1; {guesses} end;
{block}
shocks; var e; stderr 0.01; var u; stderr 0.02; end;
k = 2;
w = [0.2 0.5 0.8];
h = 0.35;
cal.r = 0.9;
"""
_BLOCKS = (
    "",
    "",
    "steady_state_model; y = level/(1 - rho); z = 0; c = y^2/4 - g; end;",
    "steady_state_model; y = level/(1 - rho); z = 0; c = y^2/4 - g; s = 0.01*y; end;",
    "steady_state_model; y = 3; level = y*(1 - rho); z = 0; c = y^2/4 - g; end;",
    "steady_state_model; level = 1.1*level; y = level/(1 - rho); z = 0; c = y^2/4 - g; end;",
)
_TREND_EQUATIONS = (
    "q = 0.5*q(-1) + 0.4*x;",
    "q = 0.5*q(-1) + 0.4*x + 0.1;",
    "q = 0.3*q(+1) + x^0.3*A^0.7;",
    "q = x^0.3*A^0.6;",
    "log(q) = 0.5*log(q(-1)) + 0.5*log(A);",
    "q/A = 0.5*q(-2)/A(-1) + 0.4;",
    "q = EXPECTATION(-1)(x);",
    "q = A*(x(+2)/A(+1))^0.5;",
    "q = x - x(-1) + A;",
)
# In these, N is a number, C a condition, V a value, S a statement and P a parameter.
_VALUES = (
    *("N", "N", "h", "h/2", "cal.r/2", "w(k)", "w(end)", "mean(w(w > 0))", "mean(w(w > 0.3))"),
    *("0.3*(C) + 0.2", "0.3*(C) + 0.2", "fzero(@(x) x - N, 0)", "abs(sqrt(-N^2))", "mod(0.3, 0.1)"),
    *("M_.params(1)*0.9", "get_param_by_name('rho')/2", "rho*0.9", "oo_.steady_state(1)/9"),
    *("sum(strcmp('level', M_.param_names))/4", "linspace(0.1, N, 1)", "sum([0.9 -\tN])/2"),
    *("0.1*numel(w)", "min(sort([sqrt(-0.01) N]))", "halve(N)", "sneak(N)", "2^-k^1", "-N^2 + 0.9"),
)
_CONDITIONS = (
    *(
        "k == 2",
        "k > 2",
        "h > 0.4",
        "1 | 0 && 0",
        "0 && 0 | 1",
        "1 || 0 & 0",
        "0 & 1 | 1",
        "~k == 1",
    ),
    *(
        "fzero(@(x) x - N, 0) > 0.5",
        "isfield(cal, 'r')",
        "exist('h', 'var')",
        "exist('cal', 'var')",
    ),
    *("exist('M_', 'var')", "M_.params(1) > 0.45", "sqrt(-1) ~= 0", "w > 0.1", "isequal(k, 2, 3)"),
)
_SIMPLE = (
    *("h = V;\nP = h;", "h = V;\nset_param_value('P', h);", "h = V;", "P = N;", "P = h;"),
    *("M_.params(1) = V;", "M_.params(strcmp('P', M_.param_names)) = V;", "k = 1; P = N;"),
    *("k = 3;", "k++;", "k -= 1;", "h = k = 1;\nh = h/3;", "[h, k] = deal(N, 1);", "w(k) = V;"),
    *("w(w > 0) = N;", "alt.r = N;\ncal = alt;", "cal.('r') = N;", "cal = setfield(cal, 'r', N);"),
    *("h = cal.r;\nP = h;", "h = w(2);\nP = h;", "clear w\nw(2) = N; w(3) = 0.1;"),
    *("eval('h = N;');", "eval(['set_param_value(''P'', ' num2str(N) ');']);", "disp(sneak(N));"),
    *("sets_helper", "sets_parameter;", "prints_only;", "sets_variance(0.03);", "figure_out = 1;"),
    *("steady;", "steady;", "resid;", "check;", "resid; steady;", "steady(homotopy_mode=1);"),
    *("homotopy_setup; P, N; end;", "homotopy_setup; g, N; end;", "options_.homotopy_mode = 1;"),
    *("initval; g = 0.2*y; end;", "initval; y = 3; g = 0.1*y; end;", "initval; g = N; end;"),
    *("endval; g = N; end;", "oo_.exo_steady_state(3) = N;", "level = y/2;"),
    *("shocks; var e; stderr s; end;", "shocks(overwrite); var u = 0.0009; end;"),
    *(
        "shocks; corr e, u = N; end;",
        "shocks; var z; stderr 0.02; end;",
        "M_.Sigma_e(2, 2) = 4e-3;",
    ),
    *("shocks; var e; stderr 0.1; var e = 0.04; end;", "set_shock_stderr_value('e', N/10);"),
    *("M_.Sigma_e(1, 2) = 1e-5;", "M_.Sigma_e(1, 2) = 1e-5; M_.Sigma_e(2, 1) = 1e-5;"),
    *("load numbers.txt;\nP = numbers(2);", "t = load('numbers.txt');\nh = t(1);\nP = h;"),
    *("save kept.mat h\nh = N;\nload kept.mat\nP = h;", "shocks; var g; periods 1; values 1; end;"),
)
_COMPOUND = (
    "if C\nS\nend",
    "if C\nS\nelse\nS\nend",
    "if C\nS\nelseif C\nS\nend",
    "if (C) h = N; end",
    "if (C) set_param_value('P', N); end",
    "if C\nstoch_simul(order=1);\nend",
    "if C\nstoch_simul(order=1);\nelse\nS\nstoch_simul(order=1);\nend",
    "for i = 1:2\nS\nend",
    "for i = find(w)\nif k > 2\nS\nend\nk = min(k + 1, 3);\nend",
    "for i = 1:2\nif C\nbreak\nend\nS\nend",
    "switch k\ncase 2\nS\notherwise\nS\nend",
    "try\nh = N;\ncatch\nS\nend",
    "try\nt = no_such_function(1);\nS\ncatch\nS\nend",
)
_PROGRAMS = {
    "halve.m": "function r = halve(x)\nh = 9;\nr = x/2;\n",
    "sneak.m": "function r = sneak(x)\nglobal M_\nM_.params(2) = 1 + x;\nr = x;\n",
    "sets_helper.m": "h = 0.15;\n",
    "sets_parameter.m": "set_param_value('rho', 0.65);\n",
    "prints_only.m": "t = M_.params(1);\ndisp(t)\n",
    "sets_variance.m": "function sets_variance(x)\nglobal M_\nM_.Sigma_e(1, 1) = x^2;\n",
    "numbers.txt": "0.25\n0.75\n",
}
_STEADY_FILE = """function [ys, params, check] = {name}_steadystate(ys, exo, M_, options_)
for i = 1:M_.param_nbr
  eval([M_.param_names{{i}} ' = M_.params(' int2str(i) ');']);
end
params = M_.params;
{sets}
y = params(2)/(1 - params(1));
ys(1:3) = [y; y^2/4 - exo(3); 0];
check = 0;
"""
_STORE = "\nfor i = 1:M_.param_nbr\n  params(i) = eval(M_.param_names{i});\nend"
_STEADY_ROUTES = (
    "",
    "t = level;" + _STORE,
    "params(2) = 1.5;",
    "M_.params(2) = 1.5; params = M_.params;",
    "n = 2; params(n) = 1.5;",
    "[level, f] = fzero(@(x) x - 1.5, 1);" + _STORE,
    "level = M_.params(2)*0 + 1.5;" + _STORE,
    "if true, level = 1.5; end" + _STORE,
    "eval('level = 1.5;');" + _STORE,
    "params = [0.5; 1.5; 0.01];",
    "params(strcmp('s', M_.param_names)) = 0.03;",
)


def generate(seed: int) -> dict[str, str]:
    """The files of one case by name; the first is the model."""
    rng, name = random.Random(seed), f"case{seed}"
    parts = dict.fromkeys(("more", "trends", "equations", "guesses"), "")
    if rng.random() < 0.12:
        deflated = rng.choice(["var(deflator=A) x q;"] * 3 + ["var(deflator=A) x; var q;"])
        parts["more"], parts["guesses"] = " m", "m = 1.02; x = 1; q = 0.9;"
        parts["trends"] = f"trend_var(growth_factor=m) A;\n{deflated}"
        parts["equations"] = f"m = 1.02*exp(z);\nx = A;\n{rng.choice(_TREND_EQUATIONS)}"
    block = "" if parts["more"] else rng.choice(_BLOCKS)
    statements = [_statement(rng, 2) for _ in range(rng.randint(1, 4))]
    text = _HEAD.format(block=block, **parts) + "\n".join(statements) + "\nstoch_simul(order=1);\n"
    files = {f"{name}.mod": text, **_PROGRAMS}
    if not block and not parts["more"] and rng.random() < 0.3:
        route = rng.choice(_STEADY_ROUTES)
        files[f"{name}_steadystate.m"] = _STEADY_FILE.format(name=name, sets=route)
    return files


def _statement(rng: random.Random, depth: int) -> str:
    template = rng.choice(_COMPOUND if depth and rng.random() < 0.3 else _SIMPLE)
    return _filled(template.replace("P", rng.choice(["rho", "rho", "level", "s"])), rng, depth)


def _filled(template: str, rng: random.Random, depth: int) -> str:
    def fill(match: re.Match[str]) -> str:
        if match[0] == "N":
            return f"{rng.uniform(0.1, 0.9):.2f}"
        if match[0] == "S":
            return _statement(rng, depth - 1)
        return _filled(rng.choice(_VALUES if match[0] == "V" else _CONDITIONS), rng, depth)

    return re.sub(r"\b[NCVS]\b", fill, template)
