"""Kinds of file that are not read, so that each is refused by its name and with a way on."""

import re

from kinsplit.errors import InputError
from kinsplit.io.input_file import InputFile

_FROM_R = "saved by R; there, write the table or matrix out with write.csv()"
_AS_CSV = "; export the table as CSV"
_GENOTYPES = ", which holds genotypes; work out kinship from them first, as with plink2 --make-rel"
_BY_ENDING = {
    (".rda", ".rds", ".rdata"): _FROM_R,
    (".king.bin",): "PLINK 2's binary KING matrix; run --make-king again without bin or bin4",
    (".rel.bin",): "PLINK's binary relationship matrix; write it with --make-grm-bin instead",
    (".grm.sp",): "GCTA's sparse matrix, which drops the smaller values; give the .grm.bin",
    (".npz",): "an archive of NumPy arrays; save the matrix alone, with numpy.save",
    (".pmxproj",): "a PMx project; give the pedigree that it was made from, or export its matrix",
}
_BY_START = {
    rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n": _FROM_R,
    rb"(\xef\xbb\xbf)?\s*0 HEAD\s": "a GEDCOM family tree; export a table of id, father and mother",
    rb"PAR1\x15": "a Parquet file; export it as CSV, or in Python read it into a DataFrame",
    rb"ARROW1\0": "an Arrow or Feather file; export it as CSV, or read it into a DataFrame",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file" + _AS_CSV,
    rb"SQLite format 3": "an SQLite database" + _AS_CSV,
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database" + _AS_CSV,
    rb"MATLAB \d\.\d MAT": "a MATLAB file" + _AS_CSV,
    rb"\$FL[23]@": "an SPSS file" + _AS_CSV,
    rb"<stata_dta>": "a Stata file" + _AS_CSV,
    rb"##fileformat=VCF|BCF\x02": "a VCF file" + _GENOTYPES,
    rb"\x6c\x1b[\0\x01\x02\x10\x11]": "PLINK's .bed or .pgen" + _GENOTYPES,
}


def refuse_other_formats(source: InputFile, trust_ending: bool) -> None:
    for endings, what in _BY_ENDING.items():
        if trust_ending and source.has_ending(*endings):
            raise InputError(f"{source.name} is {what}.")
    for start, what in _BY_START.items():
        if re.match(start, source.head):
            raise InputError(f"{source.name} is {what}.")
