"""The demo's areas have their public EIC codes. Its companies have made-up codes with valid check digits."""

from stdnum import iban, luhn
from stdnum.eu import eic
from stdnum.iso7064 import mod_97_10

AREA_EICS = {
    "NL": "10YNL----------L",
    "DE": "10Y1001A1001A82H",
    "DE-AMP": "10YDE-RWENET---I",
    "DE-TTG": "10YDE-EON------1",
    "BE": "10YBE----------2",
    "FR": "10YFR-RTE------C",
    "GB": "10YGB----------A",
    "TTF": "21YNL----TTF---1",
    "THE": "37Y005053MH0000R",
    "NBP": "21YGB-UKGASGRIDW",
}


def party_eic(name: str) -> str:
    """Make up a party's EIC. A code may not end in a dash, so another filler is tried if its check digit is one."""
    bodies = (f"99X{name}".ljust(15, filler) for filler in "-0")
    return next(body + digit for body in bodies if (digit := eic.calc_check_digit(body)) != "-")


def company(code: str, number: int) -> dict[str, str]:
    """Make up the fields of `members.models.Identified` for a company."""
    lei, vat, account = f"DEMO00{code}".ljust(18, "0"), f"{number:09}", f"BANK{number:010}"
    return {
        "eic": party_eic(code),
        "lei": lei + mod_97_10.calc_check_digits(lei),
        "acer_code": f"A{number:07}X.SE",
        "vat_number": f"SE{vat}{luhn.calc_check_digit(vat)}01",
        "address": f"Exempelgatan {number}, 111 22 Stockholm, Sweden",
        "iban": f"NL{iban.calc_check_digits('NL00' + account)}{account}",
    }
