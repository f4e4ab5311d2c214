# Everything that these targets build, the R library included, goes in .build/.

BUILD := $(CURDIR)/.build
CARGO_FLAGS := --manifest-path src/rust/Cargo.toml --locked --target-dir $(BUILD)/target
export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(BUILD)/library$(if $(R_LIBS),:$(R_LIBS))
export QUANTMC_TARGET_DIR := $(BUILD)/target

.PHONY: demo test core-tests lint portable docs dist check bench install toolchain suggested typesetting clean

demo: install
	Rscript tools/dependencies.R quantreg
	Rscript tools/demo.R

test: install suggested
	nice cargo test $(CARGO_FLAGS) -p quantmc-core >$(BUILD)/cargo-test.log 2>&1 & cargo=$$!; \
	status=0; NOT_CRAN=true Rscript tools/test.R $(ONLY) || status=1; \
	wait $$cargo || status=1; cat $(BUILD)/cargo-test.log; exit $$status

core-tests: toolchain
	nice cargo test $(CARGO_FLAGS) -p quantmc-core --no-run

lint: install
	Rscript tools/dependencies.R lintr testthat
	cargo fmt --manifest-path src/rust/Cargo.toml --all --check
	cargo check $(CARGO_FLAGS) --workspace
	cargo clippy $(CARGO_FLAGS) --workspace --all-targets -- -D warnings
	Rscript tools/lint.R

portable: toolchain
	sh tools/portable.sh

docs: toolchain
	Rscript tools/dependencies.R roxygen2
	Rscript tools/document.R
	sh tools/authors.sh > inst/AUTHORS

dist: install suggested typesetting
	sh tools/dist.sh

check: dist
	sh tools/check.sh

bench: install
	Rscript tools/dependencies.R quantreg MCMCpack mcmc posterior
	Rscript inst/bench/all.R $(ONLY)

install: toolchain
	Rscript tools/dependencies.R coda
	R CMD INSTALL --clean --library=$(BUILD)/library .

suggested: toolchain
	Rscript tools/dependencies.R suggested

typesetting:
	@command -v pandoc >/dev/null && command -v qpdf >/dev/null || sh tools/apt-install.sh pandoc qpdf

toolchain:
	@sh tools/build-rust.sh --check
	@command -v Rscript >/dev/null && command -v cc >/dev/null || sh tools/apt-install.sh r-base-dev
	@mkdir -p $(BUILD)/library

clean:
	rm -rf $(BUILD)
