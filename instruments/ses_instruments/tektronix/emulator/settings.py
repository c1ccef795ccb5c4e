"""The settings that the emulated instruments keep, with their values after a reset."""

from ses_instruments.offline.scpi import Setting, choice, number, switch

LEVEL = "VOLTage[:LEVel][:IMMediate]"
REFERENCES = ("10MHZ", "100MHZ", "1000MHZ")

AWG = {
    "mode": Setting("INSTrument:MODE", "AWG", choice("AWG", "FGEN")),
    "active": Setting("ACTive:MODE", "NORM", choice("NORMal", "CALibration", "DIAGnostic")),
    "recommended": Setting("AWGControl:ARSettings", 1, switch),
    "coupling": Setting("INSTrument:COUPle:SOURce", "NONE", choice("NONE", "ALL", "PAIR")),
    "all_off": Setting("OUTPut:OFF", 0, switch),
    "folder": Setting("MMEMory:CDIRectory", "\\", str),
    "rate": Setting("CLOCk:SRATe", 2.5e9, number(300, 2.5e9)),
    "clock": Setting("CLOCk:SOURce", "INT", choice("INTernal", "EFIXed", "EVARiable", "EXTernal")),
    "clock_in": Setting("CLOCk:ECLock:FREQuency", 2.5e9, number(2.5e9, 5e9)),
    "multiplier": Setting("CLOCk:ECLock:MULTiplier", 1, number(1, 2**24, int)),
    "divider": Setting("CLOCk:ECLock:DIVider", 1, number(1, 2**24, int)),
    "low_jitter": Setting("CLOCk:JITTer", 0, switch),
    "phase": Setting("CLOCk:PHASe[:ADJust][:DEGRees]", 0.0, number(-10_800, 10_800)),
    "clock_out": Setting("CLOCk:OUTPut[:STATe]", 0, switch),
    "sync": Setting("SYNChronize:ENABle", 0, switch),
    "role": Setting("SYNChronize:TYPE", "MAST", choice("MASTer", "SLAVe")),
    "trigger_level": Setting("TRIGger:LEVel", 1.4, number(-5, 5)),
    "trigger_source": Setting("TRIGger:SOURce", "EXT", choice("EXTernal", "INTernal")),
    "trigger_ohms": Setting("TRIGger:IMPedance", 50, number(50, 1000)),
    "trigger_slope": Setting("TRIGger:SLOPe", "POS", choice("POSitive", "NEGative")),
    "on": Setting("OUTPut#[:STATe]", 0, switch),
    "path": Setting("OUTPut#:PATH", "DCHB", choice("DCHB", "DCHV", "ACDirect", "ACAMplified")),
    "waiting": Setting("OUTPut#:WVALue[:ANALog][:STATe]", "ZERO", choice("FIRSt", "ZERO")),
    "stopped": Setting("OUTPut#:SVALue[:ANALog][:STATe]", "ZERO", choice("OFF", "ZERO")),
    "amplitude": Setting(f"SOURce#:{LEVEL}[:AMPLitude]", 0.5, number(0.025, 1.5)),
    "offset": Setting(f"SOURce#:{LEVEL}:OFFSet", 0.0, number(-2, 2)),
    "bits": Setting("SOURce#:DAC:RESolution", 16, number(12, 16, int)),
    "skew": Setting("SOURce#:SKEW", 0.0, number(-2e-9, 2e-9)),
    "dac": Setting("SOURce#:DMODe", "NRZ", choice("NRZ", "MIX", "RZ")),
    "interpolated": Setting("SOURce#:DDR", 0, switch),
    "marker_delay": Setting("SOURce#:MARKer#:DELay", 0.0, number(-3e-9, 3e-9)),
    "marker_stopped": Setting("OUTPut#:SVALue:MARKer#", "LOW", choice("OFF", "LOW")),
    "marker_high": Setting(f"SOURce#:MARKer#:{LEVEL}:HIGH", 1.0, number(-0.5, 1.75)),
    "marker_low": Setting(f"SOURce#:MARKer#:{LEVEL}:LOW", 0.0, number(-0.3, 1.55)),
    "marker_waiting": Setting("OUTPut#:WVALue:MARKer#", "LOW", choice("FIRSt", "LOW", "HIGH")),
}

SOURCE = {
    "frequency": Setting("[SOURce:]FREQuency", 1e9, number(1e6, 12.75e9)),
    "power": Setting("[SOURce:]POWer", -30.0, number(-120, 25)),
    "on": Setting("OUTPut[:STATe]", 0, switch),
    "iq": Setting("[SOURce:]IQ:STATe", 0, switch),
    "wideband": Setting("[SOURce:]IQ:WBSTate", 0, switch),
    "pulsed": Setting("[SOURce:]PULM:STATe", 0, switch),
    "reference": Setting("[SOURce:]ROSCillator:SOURce", "INT", choice("INTernal", "EXTernal")),
    "expected": Setting("[SOURce:]ROSCillator:EXTernal:FREQuency", "10MHZ", choice(*REFERENCES)),
    "mode": Setting("[SOURce:]OPMode", "NORM", choice("NORMal", "BBBYpass")),
    "oscillator": Setting("[SOURce:]LOSCillator:SOURce", "INT", choice("INTernal", "EXTernal")),
    "rear_output": Setting("CONNector:REFLo:OUTPut", "REF", choice("REF", "LO", "OFF")),
    "phase": Setting("[SOURce:]PHASe", 0.0, number(0, 360)),
    "shift": Setting("[SOURce:]FREQuency:OFFSet", 0.0, number(-3e9, 3e9)),
    "boost": Setting("[SOURce:]POWer[:LEVel][:IMMediate]:OFFSet", 0.0, number(-100, 100)),
    "limit": Setting("[SOURce:]POWer:LIMit[:AMPLitude]", 25.0, number(-120, 25)),
    "digital": Setting("[SOURce:]POWer:ATTenuation:DIGital", 0.0, number(0, 80)),
    "levelling": Setting("[SOURce:]POWer:ALC[:STATe]", "AUTO", choice("AUTO", "ON", "OFFTable")),
    "attenuator": Setting("OUTPut:AMODe", "AUTO", choice("AUTO", "FIXed", "APASsive")),
    "crest": Setting("[SOURce:]IQ:CREStfactor", 0.0, number(0, 80)),
    "impaired": Setting("[SOURce:]IQ:IMPairment:STATe", 0, switch),
    "leak_i": Setting("[SOURce:]IQ:IMPairment:LEAKage:I", 0.0, number(-10, 10)),
    "leak_q": Setting("[SOURce:]IQ:IMPairment:LEAKage:Q", 0.0, number(-10, 10)),
    "ratio": Setting("[SOURce:]IQ:IMPairment:IQRatio", 0.0, number(-1, 1)),
    "angle": Setting("[SOURce:]IQ:IMPairment:QUADrature", 0.0, number(-8, 8)),
}


def _fixed(answers: dict[str, str]) -> dict[str, Setting]:
    """What the drivers' snapshots ask for besides. It is not emulated, so it cannot be changed."""
    return {header: Setting(header, answer, choice(answer)) for header, answer in answers.items()}


AWG |= _fixed(
    {
        "FGEN:CHANnel#:AMPLitude": "0.5",
        "FGEN:CHANnel#:OFFSet": "0",
        "FGEN:CHANnel#:FREQuency": "1200000",
        "FGEN:CHANnel#:DCLevel": "0",
        "FGEN:CHANnel#:PATH": "DCHB",
        "FGEN:CHANnel#:PERiod": "8.33E-7",
        "FGEN:CHANnel#:PHASe": "0",
        "FGEN:CHANnel#:SYMMetry": "100",
        "FGEN:CHANnel#:TYPE": "SINE",
    }
)

SOURCE |= _fixed(
    {
        "SOUR:ROSC:OUTP:FREQ": "10MHZ",
        "CONN:TRIG:OMOD": "SVAL",
        "SOUR:PULM:SOUR": "INT",
        "SOUR:PULM:DEL": "0",
        "SOUR:PULM:DOUB:DEL": "1E-6",
        "SOUR:PULM:DOUB:WIDT": "1E-6",
        "SOUR:PULM:MODE": "SING",
        "SOUR:PULM:PER": "1E-5",
        "SOUR:PULM:POL": "NORM",
        "SOUR:PULM:WIDT": "2E-6",
        "SOUR:PULM:TRIG:MODE": "AUTO",
        "SOUR:PULM:TRIG:EXT:GATE:POL": "NORM",
        "SOUR:PULM:TRIG:EXT:IMP": "G50",
        "SOUR:PULM:TRIG:EXT:SLOP": "POS",
    }
)
