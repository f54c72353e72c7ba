"""Another name for `benchmarks.train`, which a released manual gave."""

from benchmarks.train import main

if __name__ == "__main__":
    main()
