"""Files that could be misread in silence. Each gives the right model, a warning or a refusal."""

from fractions import Fraction as F

import pytest
from openpyxl import Workbook

from oracles import poisson
from truedigits.verify import InputError, audit, check, compare, compute
from truedigits.verify.inputs.models import load_model

BOOK = (
    "Loan,EAD,LGD,PD,A,B\nL1,100000,.45,.02,1,0\nL2,200000,.4,.01,0,1\nL3,300000,.5,.005,.5,.5\nL4,150000,.6,.03,1,0\n"
)
KINDS = {
    "file": lambda path, keys: {"count": poisson(1), "severity": {"file": path, **keys}},
    "claims": lambda path, keys: {"count": poisson(1), "severity": {"claims": path, "step": 1, **keys}},
    "events": lambda path, keys: {"events": {"file": path, "step": 100, **keys}},
    "policies": lambda path, keys: {"individual": {"portfolio": path, **keys}},
    "book": lambda path, keys: {"creditrisk": {"portfolio": path, "unit": 1000, "sectors": ["A", "B"], **keys}},
}
THOUSANDS, WEIGHTS = {"step": 1000}, {"remainder": "normalize"}


@pytest.fixture
def read(model_file):
    def loaded(kind, text, keys):
        found = load_model(KINDS[kind](str(model_file(text, "t.csv")), keys))
        return float(found.problem.mean() * found.problem.step), " ".join(found.warnings), " ".join(found.notes)

    return loaded


RIGHT = [
    ("claims", ",count\n100,3\n500,1", {}, 200, "as column 'count' counts them"),
    ("claims", ",proportion\n100,.75\n500,.25", {}, 200, "proportions of"),
    ("claims", '"","x","Freq"\n"1","100",3\n"2","500",1', {}, 200, "as column 'Freq' counts them"),
    ("book", "Name,Grade,EAD,LGD,PD,A,B\nAsh,Good,1000,1,.1,1,0\nElm,Average,500,1,.2,1,0", {}, 200, "2 rows"),
    ("events", "Event,Rate,Loss\nSmall,.1,100\nAverage,.2,500\nLarge,.01,4000", {}, 150, "3 rows"),
    ("claims", "Claim,Paid\nC1,10\nC2,50\nAverage,30", {}, 30, "row 4, a total or an average"),
    ("policies", "N°,qx,Sum insured\n1,.1,100\n2,.2,50\n3,.1,20", {}, 22, "3 policies"),
    ("claims", "Amount,n\n10,3\n50,1", {}, 20, "as column 'n' counts them"),
    ("claims", "Amount,Probability\n10,.75\n50,.25", {}, 20, "proportions of column 'Probability'"),
    ("policies", "qx (per mil),Sum insured (gross)\n1.5,100000", {}, 150, "divided by 1,000"),
    ("file", "# x,pmf\n1,0.25\n2,0.75", {}, 1.75, "column 'pmf'"),
    ("claims", "Amount,Count\n10,3\n50,1", {}, 20, "as column 'Count' counts them"),
    ("claims", ",0\n0,10\n1,50\n2,30\n3,70", {}, 40, "4 rows"),
    ("claims", "Claim,Paid\nC1,10\nC2,50\nMax,50\nStd dev,28", {}, 30, "rows 4, 5"),
    ("events", "Event,Rate,Loss\n1,.1,1000\n2,.2,500\nAAL,.3,200", {}, 200, "row 4"),
    ("policies", "Age,q,amount,No. of lives\n31,.01,1000,7\n45,.02,2000,3", {}, 190, "10 policies"),
    ("book", ",%,%,,\nEAD,LGD,PD,A,B\n100000,45,2,1,0", {}, 900, "'PD (%)'"),
    ("book", BOOK + "TOTAL:,750000,.49,.016,.6,.4", {}, 5150, "row 6, a total"),
    ("book", BOOK + "Portfolio,750000,.49,.016,.6,.4\nAverage,187500,.49,.016,.6,.4", {}, 5150, "rows 6, 7, totals"),
    ("book", BOOK.replace("L3", "Retail total,300000,,,,\nL3") + "Grand Total,750000,,,,", {}, 5150, "rows 4, 7"),
    ("book", BOOK.replace("L1", "Gesamt,750000,.5,.02,.5,.5\nL1"), {}, 5150, "row 2, a total"),
    (
        "book",
        BOOK.replace("L2", "TotalEnergies").replace("L3", "Max").replace("L4", "All Saints Ltd"),
        {},
        5150,
        "4 rows",
    ),
    ("book", BOOK.replace(",0\n", ", - \n").replace(",0,", ",$ \u2013,"), {}, 5150, "4 rows"),
    ("book", BOOK.replace(",1,0\nL2", ",1,0,,ask Ann,7\nL2"), {}, 5150, "beside the table in row 2"),
    ("book", BOOK.replace(",0,1\n", ",0,1,under review\n") + ",,,,,,,see memo", {}, 5150, "in rows 3, 6"),
    ("book", BOOK.replace("B\n", "B,,Notes\n") + ",,,,,,,as of March", {}, 5150, "row 6"),
    ("book", BOOK + "\nConfidential\nSource: ledger", {}, 5150, "rows 7, 8, text below"),
    ("book", "EAD,LGD (% of EAD),PD in % p.a.,A,B\n100000,45,2,1,0", {}, 900, "'PD in % p.a.' (divided by 100)"),
    ("book", "EAD_EUR,LGD_pct,PD [bps],A,B\n100000,45,200,1,0", {}, 900, "(divided by 10,000)"),
    ("book", 'EAD,LGD,"PD (1y, %)",A,B\nEUR,%,-,-,-\n100000,45,2,1,0', {}, 900, "row 2, of units"),
    ("book", "No;EAD;LGD;PD (%);A;B\n1;3000;0,5;10;1;0\n2;4000;1;20;;1\n3;8000;0,25;30;1;", {}, 1550, "3 rows"),
    ("events", "Event,Rate,Loss\n1,.1,1k\n2,.01,$2.5m\n3,.2,500\nSum,.31,", {}, 25200, "row 5, a total"),
    ("policies", "q per 1000,Sum assured\n12,USD 1000\n3,2 000 USD", {}, 18, "divided by 1,000"),
    ("claims", "Claim,Paid\nA,10\nB,20\nC,30\nD,100\nTotal,160", {}, 40, "row 6, a total"),
    ("claims", "10;20;30;100", {}, 40, "along a row"),
    ("claims", "Claim,Date,Paid\nA,45001,10\nB,45002,30", {}, 20, "Not read: columns 'Claim', 'Date'"),
    ("file", "x,p\n1,0.5\n2,0.3\n5,0.2\nTotal,1", {}, 2.1, "row 5, a total"),
    ("file", "Betrag;Anteil\n1.000 EUR;0,5\n2.000 EUR;0,3\n5.000 EUR;0,2", THOUSANDS, 2100, "in €"),
    ("file", "Band,p\n£1k,0.5\n£2k,0.3\n£5k,0.2", THOUSANDS, 2100, "in money"),
    ("file", "Size,p\n0.001m,0.5\nchf 2000,0.3\n5 thousand,0.2", THOUSANDS, 2100, "in money"),
    ("file", "n,Claim size in EUR,p\n0,1000,.5\n1,2000,.3\n2,5000,.2", THOUSANDS, 2100, "Not read: column 'n'"),
    ("file", "No,Schadenhöhe,p\n1,1000,.5\n2,2000,.3\n3,5000,.2", THOUSANDS, 2100, "Not read: column 'No'"),
    ("file", "k,amount,p\n1,1000,.5\n2,2000,.3\n5,5000,.2", THOUSANDS, 2100, "3 rows"),
    ("file", "x,P(X<=x),P(X=x)\n1,.5,.5\n2,.8,.3\n5,1,.2", {}, 2.1, "values are in column 'P(X=x)'"),
    ("file", "x,P,p\n1,.5,.5\n2,.8,.3\n5,1,.2", {}, 2.1, "values are in column 'p'"),
    ("file", "x,g(x),G(x),1-G(x)\n1,.5,.5,.5\n2,.3,.8,.2\n5,.2,1,0", {}, 2.1, "values are in column 'g(x)'"),
    ("file", "Loss amount Probability (%)\n1000 50\n2000 30\n5000 20", THOUSANDS, 2100, "'Loss amount'"),
    ("file", "x,count\n1,5\n2,3\n5,2", WEIGHTS, 2.1, "3 rows"),
]


@pytest.mark.parametrize(("kind", "text", "keys", "mean", "note"), RIGHT)
def test_the_one_plausible_reading_is_taken_and_shown(read, kind, text, keys, mean, note):
    found, warnings, notes = read(kind, text, keys)
    assert (found, warnings) == (pytest.approx(mean, rel=1e-12), "")
    assert note in notes


WARNED = [
    ("events", '"id","rate....","loss"\n101,1,1000\n102,2,500', {}, 2000, "turned a unit such as % into dots"),
    ("claims", '"","Group.1","x"\n"1",560,1\n"2",900,3', {}, 2, "'Group.1' are not read"),
    ("claims", '"","x"\n"100",3\n"500",1', {}, 2, "If it counts those in the row names"),
    ("events", "Event,Rate,Loss\nSmall,.1,100\nLarge,.01,4000\nAverage,.2,500", {}, 150, "not the mean of the others"),
    ("claims", "Paid\n10\n20\n70\n\n33\n70", {}, 40.6, "may stand in rows 6, 7"),
    ("claims", "Paid\n10\n20\n70\n5\n45\n30\n180\n6", {}, 45.75, "may stand in rows 8, 9"),
    ("claims", "Paid\n10\n20\n70\n5\n45\n30\n30\n70", {}, 35, "may stand in rows 8, 9"),
    ("claims", "n,Amount\n2,10\n4,10\n5,10\n9,30", {}, 19, "may number the rows"),
    ("claims", "Year,Claim count,Loss\n2019,1,100\n2020,3,300", {}, 250, "If it is their total"),
    ("policies", "qx,Total,Lives\n.1,1000,10", {"columns": {"amount": "Total"}}, 1000, "If it is their total"),
    ("claims", "2023\n7\n70", {}, 700, "a year that heads"),
    ("claims", "4\n7\n70\n10\n9", {}, 20, "the number of claims"),
    ("claims", "Claim,Paid\n#1,10\n# 2,80\n#3,50", {}, 30, "may be data"),
    ("claims", "Claim,Amount_cents\nA,10\nB,50", {"column": "Amount_cents"}, 30, "names a multiple"),
    ("claims", "log_amount\n7\n9", {}, 8, "not as logarithms"),
    ("book", BOOK.replace("L2", "L1"), {}, 5150, "'Loan' repeats"),
    ("book", "Scenario,EAD,LGD,PD,A,B\nBase,1000,1,.1,1,0\nAdverse,1000,1,.2,1,0", {}, 300, "several views"),
    ("book", "EAD,LGD,PD,A,B,Anteil\n1000,1,.1,1,0,.5", {}, 100, "shares in 'Anteil'"),
    ("book", "EAD,LGD,PD,A,B\n1000,45%,.5,1,0", {}, 225, "is in percent"),
    ("book", BOOK + "\nPDs are percentages", {}, 5150, "names a unit"),
    ("policies", "qx,amount,Status\n.1,100,In force\n.1,200,Lapsed", {}, 30, "every row counts"),
    ("events", "Rate,Loss,Scale\n.1,500,1000", {}, 50, "not applied to the amounts"),
    ("events", "Return period,Rate,Loss\n10,.1,500", {}, 50, "may be cumulative"),
    ("events", '{"unit": "thousands", "events": [{"rate": 0.1, "loss": 500}]}', {}, 50, "names a unit"),
    ("file", "p1,p2,p3\n.5,.25,.25", {}, 0.75, "not read as the values of x"),
    ("claims", "Claim,Incurred\n101,10\n102,20\n103,60", {}, 30, "'Claim' are not read"),
    ("events", "Rate (1 in N years),Loss\n100,1000", {}, 100000, "'(1 in N years)' are not applied"),
    ("policies", "Lives,qx,Sum insured (total)\n10,.001,1000", {}, 10, "'(total)' are not applied"),
    ("file", '"1" 0\n"2" 0.5\n"3" 0.3\n"4" 0.2', {}, 1.7, "R's row names"),
    ("file", "0.1 0.2 0.1 0.1 0.1\n0.2 0.1 0 0 0\n0.1", {}, 3.7, "R has wrapped"),
    ("policies", "Age,q,amount,Aantal\n31,.01,1000,7\n45,.02,2000,3", {}, 50, 'columns.count = "Aantal"'),
    ("claims", "Claim,Paid\nC1,10\nC2,50\n\nAll amounts in millions", {}, 30, "names a unit"),
    ("claims", "Claim,Paid,Unit\nC1,10,EUR k\nC2,50,EUR k", {}, 30, "names a unit"),
    ("claims", "Claim,Paid,Currency\nC1,10,EUR\nC2,50,JPY", {}, 30, "EUR, JPY"),
    ("claims", "Name,Paid\nNorth,30\nAlt,10\nBell,20\nSouth,90\nCox,40\nDunn,50", {}, 40, "rows 2, 5"),
    ("book", BOOK + "of which SME,100000,.5,.01,1,0", {}, 5650, "may stand in row 6"),
    ("events", "Rates per 1000 years\nId,Rate,Loss\n1,1,100\n2,2,300", {}, 700, "names a unit"),
    ("events", "EventID,Rate,Loss\n7,.1,1000\n7,.1,800", {}, 180, "'EventID' repeats"),
    ("book", BOOK + ",750000,.49,.016,.6,.4", {}, 5150, "left out as their total"),
    ("book", BOOK + "Total,950000,.5,.02,.5,.5", {}, 5150, "do not add up"),
    ("book", BOOK + "Yhteensä,750000,.5,.02,.5,.5", {}, 12650, "sum of the other rows"),
    ("book", BOOK.replace("L2", "Total SA"), {}, 5150, "taken as an entry"),
    ("book", BOOK.replace("LGD", "LGD (%)"), {}, 51.5, "may be fractions already"),
    ("book", BOOK.replace("PD", "% PD"), {}, 51.5, "may be fractions already"),
    ("book", BOOK.replace(".02", "2%").replace(".005", "0.5"), {}, 79400, "among percentages"),
    ("book", BOOK.replace("EAD,LGD", "Exposure,Downturn LGD"), {}, 10000, "'Downturn LGD' is not read"),
    ("book", "EAD,LGD,LGD stressed,PD,A,B\n1000,.4,.6,.1,1,0", {}, 40, "'LGD stressed' is not read"),
    ("book", BOOK.replace("EAD", "EAD (€m)"), {}, 5150, "names a multiple"),
    ("book", "Amounts in thousands\n" + BOOK, {}, 5150, "names a unit"),
    ("book", BOOK.replace("150000", "-"), {}, 2450, "A dash is taken as 0"),
    ("claims", "10\n20\n30\n100\n160", {}, 64, "sum of the other rows"),
    ("claims", "0\n10\n20\n60", {}, 22.5, "for a mean of 30"),
    ("file", "0\n0.25\n0.75", {}, 1.75, "for a mean of 0.75"),
    ("file", "0,1\n1,0.25\n2,0.75", WEIGHTS, 0.875, "a total or a heading"),
    ("file", ",0\n1,0.25\n2,0.75", THOUSANDS, 750, "for a mean of 1,750"),
    ("file", '"p"\n"1" 0.25\n"2" 0.75', {}, 0.75, "for a mean of 1.75"),
    ("file", "Band,p\n0-1000,0.25\n1000-2000,0.75", THOUSANDS, 750, "column 'Band' names"),
    ("file", "x,amount,p\n1,1000,.5\n2,2000,.3\n3,5000,.2", THOUSANDS, 1700, "may be in column 'amount'"),
    ("file", "i,Höhe,p\n1,1000,.5\n2,2000,.3\n3,5000,.2", THOUSANDS, 1700, "may be in column 'Höhe'"),
    ("file", "amount,p\n1,.5\n2,.5", THOUSANDS, 1500, "may be money"),
    ("file", "100\n300\n600", WEIGHTS, 1.5, "claims ="),
    ("file", "loss\n0.1\n0.3", WEIGHTS, 0.75, "claims ="),
    ("file", "x,cdf\n1,0.6\n2,1", WEIGHTS, 1.625, "names something else"),
]


@pytest.mark.parametrize(("kind", "text", "keys", "mean", "warning"), WARNED)
def test_a_reading_that_may_be_wrong_gets_a_warning(read, kind, text, keys, mean, warning):
    found, warnings, _ = read(kind, text, keys)
    assert found == pytest.approx(mean, rel=1e-12)
    assert warning in warnings


REFUSED = [
    ("claims", "Year,Loss\n2001,100 Kč\n2002,200 Kč\n2003,900 Kč", {}, "column 'Loss'"),
    ("claims", "ClaimID,Paid\n1001,\n1002,\n1003,", {}, "column 'Paid'"),
    ("claims", "Year,Betrag\n2001,100 Ft\n2002,200 Ft", {}, "numbers only in column 'Year'"),
    ("claims", 'loss,count\n"(0, 150]",3\n"(150, 600]",2', {}, "histogram"),
    ("claims", "Min. 1st Qu. Median Mean 3rd Qu. Max.\n100 100 200 400 625 1000", {}, "is a summary"),
    ("claims", ",loss\ncount,8\nmean,400\nstd,392\nmin,100\n25%,100\n50%,200\n75%,625\nmax,1000", {}, "is a summary"),
    ("file", "x,p\n1000,.5\n2500,.3\n5000,.2", THOUSANDS, "'2500'"),
    ("file", "Höhe,p\n1234,.5\n2567,.3\n5001,.2", THOUSANDS, "'1234'"),
    ("file", "loss,p\n5,.5\n10,.3\n15,.2", {"step": 10}, "'5'"),
    ("file", "size,p\n1000 pesos,.5\n2000 pesos,.5", THOUSANDS, "'1000 pesos'"),
    ("file", "size,p\n$1000,.5\n€2000,.5", THOUSANDS, "mixes the currencies"),
    ("file", "Claim amount\n1200\n3400\n560", WEIGHTS, "claims ="),
    ("file", "1200.5\n3400\n560", {}, "claims ="),
    ("file", "id,Loss\n1,1.5\n2,2.5\n3,7.25", WEIGHTS, "claims ="),
    ("book", BOOK.replace(".01,", "1.5,"), {}, "pooled = true"),
    ("book", BOOK.replace("200000", "200,000"), {}, "row 3 has 7 cells"),
    ("book", BOOK + "L5,,,,,", {}, "row 6"),
    ("file", "pmf\n0.5\n-1e-16\n0.5", {}, 'negative = "clip"'),
    ("file", "pmf\n0.6\n-0.1\n0.5", {"negative": "clip"}, "row 3 is negative"),
]


@pytest.mark.parametrize(("kind", "text", "keys", "message"), REFUSED)
def test_a_refusal_names_its_cause(read, kind, text, keys, message):
    with pytest.raises(InputError) as refusal:
        read(kind, text, keys)
    assert message in str(refusal.value)


def test_the_options_that_refusals_name_lead_on(read):
    assert read("book", BOOK.replace(".01,", "1.5,"), {"pooled": True})[0] == 5150 - 800 + 120000
    mean, _, notes = read("file", "pmf\n0.5\n-1e-16\n0.5", {"negative": "clip"})
    assert (mean, "clipped" in notes) == (1, True)
    assert read("file", "x,p\n1000,.5\n2500,.5", {"step": 1000, "x_unit": "index"})[:2] == (1750000, "")


@pytest.mark.parametrize("path", [r'"C:\Users\a.csv"', r'"data\new.csv"', r"'data\sizes.csv'", r'"..\sizes.csv"'])
def test_a_windows_path_is_named(model_file, path):
    with pytest.raises(InputError, match=r"(?i)backslash"):
        load_model(model_file(f'[count]\nfamily = "poisson"\nlambda = 1\n[severity]\nfile = {path}'))


def test_every_report_says_how_each_file_was_read(model_file):
    source = KINDS["file"](str(model_file(",0\n1,0.25\n2,0.75", "sizes.csv")), {})
    values, figures = model_file("x,pmf,label\n0,0.472367,a", "values.csv"), model_file("level,VaR\n0.5,1", "var.csv")
    checks = {"values.csv: Read as CSV": check(source, values), "var.csv: Read as CSV": check(source, figures)}
    others = [audit(source), compute(source), compare({**source, "upto": 2}, advice=False)]
    for own, report in [*checks.items(), *(("", report) for report in others)]:
        for text in report.to_text(), report.to_json(), *([report.to_html()] if own else []):
            said = " ".join(text.split())
            assert all(part in said for part in ("sizes.csv: Read as CSV", "mean claim is 0.75", "mean of 1.75", own))
    assert compute(source).risk["value"][0] == F(3, 4)


def test_a_row_as_matlab_prints_it(read):
    text = "p =\n\n  Columns 1 through 2\n\n  0.5000  0.2500\n\n  Column 3\n\n  0.2500\n"
    assert read("file", text, {})[:2] == (0.75, "")
    with pytest.raises(InputError, match="line 3 is no part"):
        read("file", text.replace("=\n\n", "=\n\n  1.0e-03 *\n"), {})


def test_rows_that_a_filter_hides_get_a_warning(tmp_path):
    book = Workbook()
    for cell in "Paid", 10, 50:
        book.active.append([cell])
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "claims.xlsx")
    assert "hides some rows" in " ".join(load_model(KINDS["claims"](str(path), {})).warnings)


def test_serial_numbers_are_no_pools(read):
    def warnings(numbers):
        return read("book", "Number,Exposure,PD,A,B\n" + "".join(f"{n},1000,.1,1,0\n" for n in numbers), {})[1]

    assert "pools" not in warnings(range(1, 13))
    assert "pools" in warnings([3, *range(2, 13)])
