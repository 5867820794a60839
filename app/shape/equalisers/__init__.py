"""Opening the text files of other equalisers: AutoEq, Equalizer APO and REW."""
