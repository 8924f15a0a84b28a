"""What a modem makes of an SNR: the information of QAM, and the MCS tables of 5G."""
