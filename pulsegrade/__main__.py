from pulsegrade.cli import main

raise SystemExit(main())
