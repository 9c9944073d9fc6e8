"""The flags of the table, the design, the estimate and the run."""

from pathlib import Path

from tate.study.commands.flags.flag import Checked, Flag, Group, one_of, several, whole

ESTIMATE, POWER, CURVES, DEMO = ("estimate",), ("power",), ("curves",), ("demo",)
ANALYSES = ESTIMATE + POWER
STUDIES = ANALYSES + CURVES
OUT = ("--output", "-o")

# fmt: off
FIRST = Group("most studies need only these", STUDIES, [
    Flag("TABLE", "a row for each unit: CSV, xlsx, Parquet, Stata, SPSS or SAS", Path),
    Flag("--outcome COLUMN",
         "column of files, folders of slices or SMILES; or a template, as sub-{id}/T1w.nii.gz",
         required=CURVES),
    Flag("--treatment COLUMN", "column of each unit's arm",
         commands=ANALYSES, synonyms=("--arm", "--group")),
    Flag("--covariates A,B", "columns to adjust for, measured before treatment",
         repeats=True, commands=ESTIMATE, synonyms=("--confounders", "--adjust"),
         remedies={"covariates": "Check that column; --missing names a code for no value, and "
                                 "--categorical declares categories"}),
    Flag("--out DIR", "folder for the report, the figures and the numbers", Path,
         commands=ESTIMATE, required=ESTIMATE, synonyms=OUT),
    Flag("--out DIR", "folder for the table of powers and its plot", Path, Path("tate-power"),
         commands=POWER, synonyms=OUT),
    Flag("--out FILE", "as curves.npz", Path, commands=CURVES, required=CURVES, synonyms=OUT),
    Flag("--out DIR", "folder for the study and its report", Path, Path("tate-demo"),
         commands=DEMO, synonyms=OUT),
])

DESIGN = Group("the design", ESTIMATE, [
    Flag("--treated LEVEL", "the treated one of two arms (default: 1, yes or true)",
         commands=ANALYSES, needs="--treatment", dashed=True),
    Flag("--control LEVEL",
         "the arm against which each other is compared; with --treated, the rest are left out",
         commands=ANALYSES, needs="--treatment", dashed=True, synonyms=("--reference",)),
    Flag("--dose COLUMN", "a numeric treatment, in place of --treatment",
         python={r"tate\.dose_response": "--dose"}),
    Flag("--log-dose", "give the slope by the dose's logarithm, as for a dilution series",
         needs="--dose"),
    Flag("--cluster COLUMN", "groups of dependent rows, such as animals or patients",
         commands=ANALYSES,
         python={r"\bclusters=": "--cluster"}),
    Flag("--randomized", "treatment was assigned at random: use the exact test, and its band",
         default=False,
         python={"leave randomized out": "leave --randomized out"},
         remedies={"randomization_test": "If treatment was assigned at random, pass --randomized "
                                         "for a test that is exact at any size"}),
    Flag("--strata COLUMN", "compare the arms only within each site, plate, litter or pair",
         synonyms=("--site", "--pair", "--block"),
         remedies={"unlike_scanner": "Name the scanner or site in --strata, and consider "
                                     "--resample and --normalize"}),
    Flag("--propensity P|COLUMN",
         "known chance of treatment; for several arms, A=0.5,B=0.25,C=0.25"),
    Flag("--baseline COLUMN", "the outcome before treatment: a column or a template"),
    Flag("--instrument COLUMN", "what was assigned, where not all took it",
         remedies={"weak_instrument": "For the effect of being assigned, name the assignment in "
                                      "--treatment"}),
    Flag("--subgroups COLUMN", "also give the effect within each of its levels",
         remedies={"subgroups": "Use fewer, larger groups"}),
    Flag("--along COLUMN", "also give the effect as a smooth function of this number"),
    Flag("--subject COLUMN", "whom each row is of, where some have several",
         synonyms=("--patient", "--id"), python={r"\bsubjects=": "--subject"}),
    Flag("--visit COLUMN", "when each row was taken: give the effect at each visit",
         needs="--subject", synonyms=("--timepoint",)),
    Flag("--missing-outcomes", "give the effect for all units, those with no readable outcome too",
         default=False, commands=ESTIMATE + CURVES,
         python={r"\bobserved=( to tate\.estimate)?": "--missing-outcomes"}),
    Flag("--estimand ate|att|overlap",
         "the effect on all units, on the treated, or where the arms overlap",
         one_of("ate", "att", "overlap"), "ate",
         remedies={"estimand=overlap": "Consider --estimand overlap, the effect among units that "
                                       "could be in either arm"}),
    Flag("--categorical A,B", "covariates whose values are categories, such as site codes",
         repeats=True),
    Flag("--weights COLUMN", "sampling weights", remedies={"weights": "Check --weights"}),
])

ROWS = Group("rows and files", STUDIES, [
    Flag("--where COLUMN=A,B",
         "keep only these rows; also != < <= > >=; repeat it to require several",
         repeats=True, synonyms=("--filter",)),
    Flag("--missing CODE,CODE", "codes that mean no value; COLUMN=CODE,CODE for one column",
         Checked(str, lambda _: True, "codes", spaced=True), repeats=True, dashed=True,
         remedies={"missing=*": "Correct any slip; if that stands for no value, pass --missing "
                                "'{column}={listed}'"}),
    Flag("--skip-unreadable", "leave out units that cannot be read"),
    Flag("--folder DIR", "where paths start (default: beside the table)", Path),
    Flag("--sheet NAME", "a workbook's sheet (default: the one with the columns)"),
    Flag("--encoding NAME", "code page of a file that is not Unicode, as cp1250"),
    Flag("--decimal MARK", ". or , where 1,234 is ambiguous", one_of(".", ",")),
])

ESTIMATION = Group("estimation and report", ESTIMATE, [
    Flag("--curves FILE", "saved by `tate curves`, in place of --outcome", Path,
         commands=ANALYSES),
    Flag("--method aipw|ipw", "doubly robust, or by weighting alone",
         one_of("aipw", "ipw"), "aipw"),
    Flag("--folds K", "for cross-fitting (default: 5; with --randomized, fewer for a smaller arm)",
         whole(2), remedies={"folds=*": "Try --folds {value}"}),
    Flag("--repeats N", "of the split into folds", whole(1), 1),
    Flag("--clip P", "keep fitted propensities this far from 0 and 1 (default: 0.01, or less for "
         "over ten arms)",
         Checked(float, lambda p: 0 <= p < 0.5, "a number from 0 to under 0.5"),
         remedies={"clip": "The limit is set by --clip"}),
    Flag("--level P", "of the bands and the finding",
         Checked(float, lambda p: 0.5 <= p <= 0.999, "a number from 0.5 to 0.999"), 0.95),
    Flag("--seed N", "gives the numbers of that random_state in Python", whole(0), 0,
         commands=ANALYSES),
    Flag("--units NAME", "of intensity or length, where the files state none; converts nothing"),
    Flag("--alternatives always|never",
         "repeat a finding under other summaries and thresholds (default: if that is quick)",
         one_of("always", "never")),
    Flag("--no-examples", "keep units' pictures and names out of all that is written"),
])

PLANNING = Group("planning", POWER, [
    Flag("--sizes N,...", "the units, or clusters, of one arm (default: 4 to 200)",
         several(whole(2))),
    Flag("--effect X", "plan for this multiple of the pilot's difference, and for half of that",
         Checked(float, lambda x: 0 < x < 1e6, "a number above 0"), 1.0,
         remedies={"pilot_effect": "Plan for half of it"}),
])

RUNNING = Group("running", STUDIES, [
    Flag("--jobs N", "threads, or -1 for one on each core",
         Checked(int, bool, "a count, or -1 for all cores"), -1),
    Flag("--store DIR", "keep finished curves, so that a rerun resumes", Path),
    Flag("--scheduler ADDRESS", "compute on a Dask cluster that sees the same files"),
    Flag("--quiet", "show no progress; warnings still show"),
])
# fmt: on
