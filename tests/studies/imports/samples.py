"""Invented files, laid out as the devices' exports are described."""

SEQUENCE = """subject,name,sex,age,step,observer,sbp,dbp
007,Jo Doe,F,44,R1,A,120,80
007,Jo Doe,F,44,R1,B,122,82
007,Jo Doe,F,44,T1,,119,79
7,Al Roe,M,50,R1,A,140,90
"""
PAIRS = "subject,ref_pwv,test_pwv\na,7,7.5\na,7,7.5\nb,8,8.5\n"
SPHYGMOCOR = """PATIENT_ID,Patient Code,SURNAME,FIRST_NAME,SEX,DATE_OF_BIRTH,PATIENT_NOTES,SP,DP,\
DATETIME,AGE,OPERATOR,PWV_DIST,PP_MDT,PWV,PWVERR,A_HR
001,4471,Doe,Jo,FEMALE,03/04/1981,has gout,0,0,06/02/2026 10:20:00,45,KL,520,65.0,8.0,0.4,61
001,4471,Doe,Jo,FEMALE,03/04/1981,has gout,121,79,06/02/2026 10:10:00,45,KL,520,69.3,7.5,0.4,60
""".replace(",", "\t")
OMRON = """Date,Time,Systolic (mmHg),Diastolic (mmHg),Pulse (bpm),Symptoms,Notes
Feb 7 2026,08:05 AM,131,85,-,-,Doe was tired
Feb 6 2026,09:02 PM,122,81,66,-,-
Feb 6 2026,09:00 PM,120,80,65,-,-
"""
MOBIL = [
    ["Name", "Jo Doe"],
    ["Date of birth", "03.04.1981"],
    ["Number", "Date", "Systole", "Diastole", "MAP", "Hr"],
    [1, "13.02.2026 10:00", 120, 80, 93, 60],
    [2, "13.02.2026 10:15", 0, 0, 0, 0],
    [3, "13.02.2026 10:30", 124, 82, 96, 62],
]
