from tailsense.cli import main

raise SystemExit(main())
