"""For each rule, a table that needs it, and an ordinary twin that must be left alone.

A maker takes a planted table, a generator and whether the rule is needed. It returns the file's
content and the command's flags.
"""

import numpy as np
import pandas as pd

import recorded

SIZE, LENGTH = 24, 300
ROWS = np.arange(LENGTH)
MAKERS = {}


def ordinary(seed=0):
    truth, values, rng = recorded.planted(SIZE, 1, LENGTH, seed)
    names = pd.Index([f"s{row}" for row in ROWS], name="id")
    return truth, pd.DataFrame(values, names).add_prefix("v"), rng


def says(phrase):
    def register(maker):
        MAKERS[maker.__name__] = maker, phrase
        return maker

    return register


def ratings(table, rng, count=4):
    return pd.DataFrame(recorded.levels(table.to_numpy(), rng, count), *table.axes)


def counted(table, rng):
    return pd.DataFrame(recorded.counts(table.to_numpy(), rng), *table.axes)


def shifts(labels, rng):
    """What a cause adds to a third of the variables."""
    return rng.normal(0, 1, (labels.max() + 1, SIZE))[labels] * (np.arange(SIZE) % 3 == 0)


def with_memory(table, share):
    return table.ewm(alpha=1 - share, adjust=False).mean()


@says("read as windows-1250")
def encoding(table, rng, needs):
    table = table.rename(columns={"v0": "długość łodygi", "v1": "szerokość liścia", "v2": "ciężar"})
    return table.to_csv().encode("cp1250" if needs else "utf-8"), []


@says("percent sign")
def percent(table, rng, needs):
    shares = (50 + 10 * table.v0).round(1).astype(str)
    return table.assign(v0=shares + np.where((ROWS % 3 == 0) | (not needs), "%", "")), []


@says("CIBERSORT")
def format(table, rng, needs):
    shares = np.exp(table).div(np.exp(table).sum(axis=1), axis=0).rename_axis("Mixture")
    names = ["P-value", "Correlation", "RMSE"] if needs else ["Correlation"]
    return shares.assign(**{name: rng.random(LENGTH) for name in names}), []


@says("cut off")
def bounds(table, rng, needs):
    is_low = table < -1 if needs else rng.random(table.shape) < 0.1
    words = np.where(ROWS[:, None] % 2 & needs, "<LOD", "ND").repeat(SIZE, axis=1)
    return (table + 9).astype(object).mask(is_low, words), []


@says("(text columns)")
def text(table, rng, needs):
    return table.assign(answer=rng.choice(["red", "blue"] if needs else ["yes", "no"], LENGTH)), []


@says("among the text columns")
def among_text(table, rng, needs):
    about = {"site": rng.choice(["north", "south"], LENGTH), "volume": rng.normal(9, 1, LENGTH)}
    about |= {"kit": rng.choice(["old", "new"], LENGTH)} if needs else {}
    return pd.DataFrame(about, table.index).join(table), []


@says("Read 300 samples of 24 variables")
def ids(table, rng, needs):
    return table.assign(dose=ROWS + 1 if needs else rng.permutation(ROWS) * 2.5), []


@says("looks transposed")
def transposed(table, rng, needs):
    table = table.set_axis([f"GSM{1000 + row}" for row in ROWS]).iloc[:60]
    return table.T if needs else table, []


@says("taxa are nested")
def ranks(table, rng, needs):
    taxa = counted(table, rng).set_axis([f"k__B|g__G{k // 4}|s__S{k}" for k in range(SIZE)], axis=1)
    genera = taxa.T.groupby(lambda name: name.rpartition("|")[0]).sum()
    table = pd.concat([genera, taxa.T]) if needs else taxa.T
    return table.rename_axis("clade_name"), ["--transform", "clr"]


@says("taken as zero")
def long_zeros(table, rng, needs):
    long = counted(table, rng).rename_axis(columns="taxon").stack().rename("count")
    return long[long > 0] if needs else long[rng.random(len(long)) < 0.95], ["--transform", "clr"]


@says("Read 300 samples of 24 variables")
def totals(table, rng, needs):
    return table.assign(Total=table.sum(axis=1) if needs else rng.normal(size=LENGTH)), []


@says("taken to mean missing")
def far_codes(table, rng, needs):
    table = (40 + 6 * table).round(1)
    table.iloc[::20, 0] = -999 if needs else 99
    table.iloc[7::50, 0] = table.iloc[7::50, 0] if needs else np.nan
    return table, []


@says("controls by")
def controls(table, rng, needs):
    is_odd = ROWS % 10 == 0
    kinds = np.where(is_odd, "Blank" if needs else "standard", "Sample")
    return (table + 20 - 15 * needs * is_odd[:, None]).assign(**{"Sample Type": kinds}), []


@says("indicators of one category")
def descriptions(table, rng, needs):
    marks = np.eye(3)[rng.integers(3, size=LENGTH)] if needs else rng.random((LENGTH, 3)) < 0.3
    return table.assign(**{f"site_{k}": marks[:, k].astype(int) for k in range(3)}), []


@says("intensity of zero")
def zero_intensity(table, rng, needs):
    table = np.exp(table + 12).mask(table < -1.5, 0) if needs else counted(table, rng)
    return table.set_axis([f"Area {row}" for row in ROWS]), []


@says("samples without metadata")
def unmatched(table, rng, needs):
    about = pd.DataFrame({"age": rng.normal(50, 9, LENGTH)}, table.index)
    about.iloc[5 * needs :].to_csv("about.csv")
    return table, ["--metadata", "about.csv", "--adjust", "age"]


@says("look alike")
def lookalikes(table, rng, needs):
    arms = np.array(["case", "Case" if needs else "sibling", "control"])[ROWS % 3]
    return table.assign(arm=arms), ["--adjust", "arm"]


@says("its own means")
def subjects(table, rng, needs):
    who = rng.permutation(ROWS) // 6
    own = rng.normal(0, needs, (50, SIZE))[who]
    return (table + own).assign(subject=[f"P{one}" for one in who]), []


@says("batch (4 categories)")
def batch(table, rng, needs):
    labels = rng.integers(4, size=LENGTH)
    return (table + needs * shifts(labels, rng)).assign(batch=np.array(list("ABCD"))[labels]), []


@says("under a detection limit")
def censored_blanks(table, rng, needs):
    is_blank = table < rng.uniform(-2, 0, SIZE) if needs else rng.random(table.shape) < 0.2
    return np.exp(table + 8).mask(is_blank), ["--transform", "log"]


@says("7, 9")
def answer_codes(table, rng, needs):
    if not needs:
        return ratings(table, rng, 10), []
    codes = rng.choice([7, 9], table.shape)
    return ratings(table, rng).mask(rng.random(table.shape) < 0.04, codes), []


@says("look imputed")
def filled(table, rng, needs):
    table = table.round(2).mask(rng.random(table.shape) < 0.25)
    return table.fillna(table.mean()) if needs else table, []


@says("samples without values")
def empty_samples(table, rng, needs):
    table.iloc[4, 3 * (not needs) :] = np.nan
    return table, []


@says("under 3 values")
def empty(table, rng, needs):
    table.iloc[2 if needs else 40 :, 3] = np.nan
    return table, []


@says("constant variables")
def constant(table, rng, needs):
    return table.assign(v3=1e6 + (not needs) * 1e-3 * table.v3), []


@says("scaled to one variance")
def scaled(table, rng, needs):
    table = (table - table.mean()) / table.std()
    return table if needs else table * rng.uniform(1, 2, SIZE), ["--top", "15"]


@says("overlapping windows")
def overlapping(table, rng, needs):
    return table.rolling(10).sum().dropna() if needs else with_memory(table, 0.8), []


@says("change only")
def coarse_calendar(table, rng, needs):
    slow = table.iloc[ROWS // 20 * 20, :4].to_numpy()
    table.iloc[:, :4] = slow if needs else rng.poisson(0.1, (LENGTH, 4))
    return table, []


@says("near-duplicates:")
def copies(table, rng, needs):
    return table.assign(again=table.v2 + rng.normal(0, 0.03 if needs else 0.6, LENGTH)), []


@says("next row")
def lagged_effects(table, rng, needs):
    values = table.to_numpy(copy=True)
    for row in ROWS[1:]:
        values[row] += 0.45 * np.roll(values[row - 1], int(needs))
    return pd.DataFrame(values, *table.axes), []


@says("only their ranks")
def skewed(table, rng, needs):
    return np.exp(table * (1 if needs else 0.1)), []


@says("6 standard deviations")
def outliers(table, rng, needs):
    table = table + 10
    table.iloc[9, :2] *= 100 if needs else 1.2
    return table, []


@says("resemble the next")
def serial_between(table, rng, needs):
    table = with_memory(table, 0.8 * needs) + rng.normal(0, 1, (60, SIZE))[ROWS // 5]
    flags = ["--subject", "who", "--time", "week", "--between", "--use", "v[0-5]"]
    return table.assign(who=ROWS // 5, week=ROWS % 5), flags


@says("duplicates of earlier")
def duplicates(table, rng, needs):
    if not needs:  # Three short scales repeat by chance.
        return ratings(table, rng).iloc[:, :3], []
    table = ratings(table, rng)
    table.iloc[200:] = table.iloc[rng.integers(200, size=100)].to_numpy()
    return table, []


@says("closed days")
def carried(table, rng, needs):
    prices = np.exp(table.cumsum() / 100)
    prices.iloc[(ROWS % 7 > 4) & needs, :16] = np.nan
    return prices.ffill(), ["--transform", "log-returns"]


@says("of others")
def sums(table, rng, needs):
    table.insert(6, "score", table.iloc[:, :4].sum(axis=1) + rng.normal(0, 1 - needs, LENGTH))
    return table, []


@says("levels of a latent")
def ties(table, rng, needs):
    return ratings(table, rng) if needs else table.round(1), []


@says("Neighbouring samples")
def serial(table, rng, needs):
    return with_memory(table, 0.6 * needs), []
