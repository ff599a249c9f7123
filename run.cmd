@echo off
rem Finds Python and starts bootstrap.py: demo, test, setup, or any pulsegrade command.
setlocal
set "found="
call :try "%~dp0.venv\Scripts\python.exe"
if defined PYTHON call :try "%PYTHON%"
call :try py -3.11
call :try py -3
call :try python
if defined found goto start
echo Pulsegrade needs Python 3.11 or later on PATH, or named by PYTHON. 1>&2
exit /b 2

:start
%found% -P "%~dp0bootstrap.py" %*
exit /b %errorlevel%

:try
if defined found exit /b 0
%* -I -S -c "import sys; sys.exit(max(sys.version_info[:2], (3, 11)) != sys.version_info[:2])" >nul 2>nul
if "%errorlevel%"=="0" set found=%*
exit /b 0
