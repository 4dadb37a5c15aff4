#!/bin/sh
set -e
cd "$(dirname "$0")"
bayesseis measure rf earthquakes stations.xml events.xml --gauss 2.5 --out rf
bayesseis measure noise continuous stations.xml --out correlations
bayesseis measure dispersion correlations --periods 5,6,8,10,12,15,18,22,26,30,35 --out paths
bayesseis tomo surface paths/paths.csv --spacing 1 --out maps.nc
bayesseis run survey.toml --out out
