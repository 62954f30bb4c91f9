Made-up test data
*------- /
1.0 Study
  .
   'SYN' 'Grid city'
*------- /
2.0 Scenarios
  .
   '20A' 'Year 20A' ' '
   '25A' 'Year 25A' '20A'
*------- /
3.0 Model
3.1 Transport
   1
3.2 Land use
   1
*------- /
