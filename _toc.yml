format: jb-book
root: book/index
parts:
  - caption: The paper, section by section
    numbered: 2
    chapters:
      - file: book/introduction
      - file: book/methodology
      - file: book/results
        sections:
          - file: book/baseline
          - file: book/errors
          - file: book/transfer
          - file: book/process
          - file: book/backgrounds
          - file: book/tables
          - file: book/together
      - file: book/discussion
      - file: book/audits
      - file: book/scorecard
  - caption: A lag to quote
    numbered: 2
    chapters:
      - file: book/model
      - file: book/simulations
      - file: book/echoes
      - file: book/real
      - file: book/conclusion
  - caption: The manual
    numbered: 2
    chapters:
      - file: book/tutorial
      - file: book/recipes
      - file: book/surveys
      - file: book/files
      - file: book/commands
      - file: book/api
      - file: book/peers
      - file: book/algorithms
        sections:
          - file: book/performance
      - file: book/tested
      - file: book/running
      - file: book/appendix
      - file: book/data
      - file: CONTRIBUTING
      - file: book/glossary
      - file: book/bibliography
