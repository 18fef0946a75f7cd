"""Model files, good and bad."""

import pytest

from truedigits.verify import InputError, audit

POISSON = '[count]\nfamily = "poisson"\nlambda = 2\n'
PMF = "[severity]\npmf = [0, 0.5, 0.5]\n"
RECURRENCE = 'upto = 9\n[recurrence]\ncoefficients = ["1/(x - 5)"]\ninitial = {0 = 1}\n'


def count(family, keys):
    return f'[count]\nfamily = "{family}"\n{keys}\n{PMF}'


def severity(keys):
    return f"{POISSON}[severity]\n{keys}\n"


BAD = [
    (count("poisson", "lamda = 2"), "count.lamda is an unknown key. Did you mean `lambda`?"),
    ("uptoo = 3\n" + POISSON + PMF, "Did you mean `upto`?"),
    (POISSON + PMF + "upto = 3", "severity.upto is an unknown key. Move it above"),
    (POISSON + PMF.replace("severity", "severty"), "Did you mean `severity`?"),
    (POISSON + PMF.replace("pmf", "pfm"), "Did you mean `pmf`?"),
    (POISSON.replace("family", "famly") + PMF, "Did you mean `family`?"),
    (count("poison", "lambda = 2"), "Did you mean `poisson`?"),
    (count("zero-inflated-poisson", "lambda = 2"), "`p0`"),
    (count("poisson", ""), "count.lambda is missing"),
    (count("poisson", "lambda = -1"), "count.lambda must be 0 or more, not -1"),
    (count("poisson", "lambda = nan"), "count.lambda must be a finite number"),
    (count("poisson", "lambda = true"), "count.lambda must be a number"),
    (count("poisson", 'lambda = "1/0"'), "count.lambda divides by zero"),
    (count("poisson", 'lambda = "0,5"'), "count.lambda must be a number such as"),
    (count("poisson", "lambda = 1e999999999"), "TRUEDIGITS_MAX_LITERAL"),
    (count("poisson", "lambda = 1e30"), "upto is left out"),
    (count("poisson", "lambda = 0\np0 = 0"), "is always 0"),
    (count("poisson", "lambda = 1\np0 = 2"), "count.p0 must be between 0 and 1"),
    (count("binomial", "n = 10\np = 1.5"), "count.p must be between 0 and 1, not 1.5"),
    (count("binomial", "n = 2.5\np = 0.5"), "count.n must be a whole number"),
    (count("negbin", "alpha = 0\np = 0.5"), "count.alpha must be greater than 0"),
    (count("geometric", "p = 0"), "count.p must be greater than 0"),
    (count("logarithmic", "q = 1"), "count.q must be strictly between"),
    (severity("pmf = [0, 0.5, 0.4804]"), 'severity.pmf sums to 0.9804, not 1. Extend it, or set `remainder = "last"`'),
    (severity('pmf = [0.6, 0.6]\nremainder = "last"'), "sums to 1.2, not 1"),
    (severity("pmf = [0.6, -0.1, 0.5]"), "negative at x = 1"),
    (severity('pmf = [0.5, "half"]'), "severity.pmf[1] must be a number"),
    (severity("pmf = []"), "sums to 0"),
    (severity("pmf = 1"), "severity.pmf must be a list"),
    (severity('pmf = [0.5]\nremainder = "normalise"'), "Did you mean `normalize`?"),
    (severity('file = "none.csv"'), "none.csv: there is no such file"),
    (severity('family = "lognormal"\nmu = 0\nsigma = 0\nstep = 1'), "severity.sigma must be greater than 0"),
    (severity('family = "levy"\nscale = 1\nstep = 0'), "severity.step must be greater than 0"),
    (severity('family = "levy"\nscale = 1\nstep = 1\ndiscretise = "lower"'), "Did you mean `discretize`?"),
    (severity('family = "levy"\nscale = 1\nstep = 1\ndiscretize = "round"'), "Did you mean `rounding`?"),
    (severity('family = "gamma"\nshape = 1\nscale = 1\nrate = 1\nstep = 1'), "same parameter"),
    (severity('family = "geometric"\np = 0.5\nshift = -1'), "severity.shift must be 0 or more"),
    ('method = "squaring"\n' + POISSON + PMF, "does not apply: it needs a binomial count. Use `panjer`"),
    ('method = "panjer"\n' + count("binomial", "n = 3\np = 1"), "does not apply"),
    ('method = "panjer"\n' + RECURRENCE, "does not apply: it is for compound or density or sum of compounds models"),
    ('method = "pnajer"\n' + POISSON + PMF, "Did you mean `panjer`?"),
    ("upto = -1\n" + POISSON + PMF, "upto must be 0 or more"),
    ("upto = 1000000000000\n" + POISSON + PMF, "TRUEDIGITS_MAX_POINTS"),
    ("levels = [99.5]\n" + POISSON + PMF, "levels must lie strictly between 0 and 1"),
    (POISSON, "[severity] is missing"),
    ("", "defines no model"),
    ("count = 3", "count must be a table"),
    (count("poisson", "lambda = 1/3"), "line 3"),
    ("a = " + "[" * 10_000, "too deeply"),
    (RECURRENCE, "recurrence.coefficients[0] divides by zero at x = 5"),
    (RECURRENCE + POISSON, "has both"),
    (RECURRENCE.replace("upto = 9", ""), "upto is missing"),
    (RECURRENCE.replace("{0 = 1}", "{0 = 1, 2 = 1}"), "Fill the gap"),
    (RECURRENCE.replace("{0 = 1}", "{a = 1}"), "each key must be a number"),
    (RECURRENCE.replace("{0 = 1}", "{1 = 1}").replace('"]', '", 1]'), "order 2 needs as many"),
    (RECURRENCE + 'direction = "backwards"', "Did you mean `backward`?"),
    (RECURRENCE + 'direction = "backward"', "upto must be below 0"),
    (RECURRENCE + "source = \"open('x')\"", "recurrence.source"),
    (RECURRENCE + 'parameters = {a = "1/0"}\nsource = "a"', "divides by zero"),
    ('title = "Schröter"\n'.encode("cp1252"), "line 1 is not UTF-8"),
]


@pytest.mark.parametrize(("text", "message"), BAD, ids=range(len(BAD)))
def test_bad_input_gets_exit_2_and_one_line(cli, model_file, text, message):
    path = model_file(text)
    result = cli("audit", path)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith(f"{path}: ")
    assert result.stderr.count("\n") == 1
    assert message in result.stderr


def values(model_file, text):
    return list(audit(model_file(text), upto=6).points["reference"])


def test_a_spreadsheets_thirds_are_normalised_with_a_note(model_file):
    text = severity(f"pmf = [{'0.333333333333333,' * 3}]")
    assert audit(model_file(text)).notes == ("severity.pmf sums to 0.999999999999999 and was normalised to 1.",)
    assert values(model_file, text) == values(model_file, severity('pmf = ["1/3", "1/3", "1/3"]'))


@pytest.mark.parametrize(
    ("remainder", "meant"),
    [("last", "0, 0.2, 0.8"), ("normalize", "0, 0.25, 0.75"), ("beyond", "0,0.2,0.6,0,0,0,0,0.2")],
)
def test_remainders(model_file, remainder, meant):
    mended = values(model_file, severity(f'pmf = [0, 0.2, 0.6]\nremainder = "{remainder}"'))
    assert mended == values(model_file, severity(f"pmf = [{meant}]"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_ends(model_file, encoding):
    text = POISSON + PMF
    assert values(model_file, text.replace("\n", "\r\n").encode(encoding)) == values(model_file, text)


@pytest.mark.parametrize("content", ["0\n0.5\n0.5\n", "p\n0\n1/2\n5e-1", "X,P\r\n2,0.5\r\n\r\n1,0.5\r\n"])
def test_a_severity_file_lies_beside_the_model(model_file, content):
    model_file(content, "sizes.csv")
    assert values(model_file, severity('file = "sizes.csv"')) == values(model_file, POISSON + PMF)


@pytest.mark.parametrize(
    ("content", "message"),
    [("0,5\n1,5", "row 1"), ("x,p\n1,0.5\n1,0.5", "row 3"), ("0.5\nabc", "row 2"), ("", "is empty")],
)
def test_a_bad_severity_file_names_the_row(model_file, content, message):
    model_file(content, "sizes.csv")
    with pytest.raises(InputError, match=message):
        audit(model_file(severity('file = "sizes.csv"')))
