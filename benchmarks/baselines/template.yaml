AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: The two receivers that carrierhook is measured against. They are built, never deployed.

Globals:
  Function:
    Runtime: python3.13
    Handler: app.handler

Resources:
  Floor:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: floor
  Textbook:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: textbook
